"""Attitude determination and control with magnetorquers alone."""
