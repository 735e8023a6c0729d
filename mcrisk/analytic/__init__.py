"""Numerical integration and FORM: sections 5 and 6 of docs/method.md. No result of the simulation is used here.

- `quadrature` places the nodes of the hazard integral, for each rupture geometry.
- `hazard_integral` sums the probabilities of exceedance over those nodes, Eq. (1.6).
- `risk` integrates the consequences over the hazard curve, Eqs. (1.13) to (1.22).
- `form` finds the design point and the reliability index, Eqs. (6.1) to (6.8).
"""
