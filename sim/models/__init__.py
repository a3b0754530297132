"""The truth models of a mission's own devices: how one is written, found and run."""
