"""The operator's desk: the link, the archive, runs and their reports, and the command line."""
