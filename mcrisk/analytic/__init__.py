"""Hazard integral, risk integral and FORM. Nothing here is sampled."""
