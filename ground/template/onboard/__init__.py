"""The code that runs on the board. It keeps to MicroPython, so there is no numpy here."""
