"""Simulation and integration of one scenario, side by side."""
