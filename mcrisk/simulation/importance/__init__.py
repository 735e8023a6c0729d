"""Importance sampling of earthquakes and capacities. `sampler.py` outlines the method."""
