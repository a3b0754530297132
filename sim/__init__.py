"""The truth: orbit, environment, rigid body and devices, and the loop around the flight computer.

It shares no model with `flight`, so that an error in one cannot cancel the same error in the other.
"""
