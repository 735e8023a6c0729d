"""Validation cases, installed as `mcrisk.validation_cases`."""
