"""Where the hazard integral is evaluated: quadrature nodes over magnitude and position.

`nodes.py` defines what a quadrature is. `geometries.py` says which one serves each rupture geometry: `zones.py`,
`faults.py`, `grids.py` or `rupture_lists.py`. `motion_methods.py` chooses the steps for each kind of ground motion.
`rings.py`, `polar.py` and `overlaps.py` hold the plane geometry.
"""
