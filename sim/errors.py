"""The error that the user, not the program, can cure."""


class BadInputError(ValueError):
    """Its message names the file, key or line at fault and what to do about it."""
