"""Where the hazard integral is evaluated: quadrature nodes over magnitude and location, for each rupture geometry."""
