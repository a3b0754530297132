"""Where the orbit starts, and how it moves."""
