"""On-board models of the Earth, its field, the Sun and the orbit. Inertial means GCRS."""
