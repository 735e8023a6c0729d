"""Bommer et al. (2021): the V7 model for the Groningen field, which has a package of its own."""

from mcrisk.hazard.groningen.v7_gmpe import Groningen

GMPE = Groningen()
