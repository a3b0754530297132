"""Library apps for the orbit, and on-board models of the Earth, its field, its air and the Sun."""
