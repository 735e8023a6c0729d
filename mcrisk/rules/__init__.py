"""Reliability targets, semi-probabilistic rules and calibration."""
