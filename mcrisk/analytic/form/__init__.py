"""The first-order reliability method (FORM)."""
