"""Fragility curves, collapse states and falling objects."""
