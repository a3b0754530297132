"""Which column of a CSV is which, in what unit and on what time scale. See docs/files.md."""
