"""The flight software: the same files run on CPython and on MicroPython.

Start at `flight.computer`. Nothing here reads a clock, draws a random number or imports a
third-party package, and all arithmetic holds in single precision.
"""
