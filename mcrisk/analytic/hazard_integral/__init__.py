"""The hazard integral: at one site, at many sites, on each path of a logic tree, and disaggregated."""
