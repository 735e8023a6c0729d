"""Importance sampling of earthquakes and capacities."""
