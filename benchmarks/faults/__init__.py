"""The fault matrix: each fault in each mode, judged from the truth. `--week` flies with none.

Every flight starts in sunlight, over a station at the North Pole, which it then sees once an
orbit. It ends in a pass, in which the ground sends a `no_op`.
"""
