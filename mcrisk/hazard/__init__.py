"""Earthquake sources, ground motion and hazard curves."""
