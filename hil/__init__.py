"""Running `flight` outside this process, on MicroPython."""
