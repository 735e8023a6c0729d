"""Hazard curves: as a user gives them, and as the calculations use them."""
