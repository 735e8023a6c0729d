"""The earthquakes that both samplers draw from, divided into cells of similar magnitude and distance.

A sampler chooses the cell and the residual of an earthquake. Within the cell, the magnitude and the position follow
their natural distribution and the exact GMPE is evaluated, so the cells cause no discretisation error.

- `population.py` is what the samplers see: the rate of each cell, and the ground motion of a drawn earthquake.
- `source_cells.py` combines the cells of all the sources with the GMPEs of the logic tree.
- `cells.py` says what the cells of a rupture geometry must provide, and `registry.py` lists the geometries.
- `zone_cells.py`, `grid_cells.py`, `fault_cells.py` and `list_cells.py` each divide one geometry into cells.
"""
