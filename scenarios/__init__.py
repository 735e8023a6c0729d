"""Bundled scenarios, installed as `mcrisk.scenarios`."""
