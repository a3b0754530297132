"""Sensors and actuators with their errors. Each draws from its own random stream."""
