"""The world around the satellite, from outside libraries. Inertial means GCRS."""
