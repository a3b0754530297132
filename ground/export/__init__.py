"""Describe the satellite in the formats of other people's tools."""
