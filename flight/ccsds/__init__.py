"""The on-board half of the CCSDS space link."""
