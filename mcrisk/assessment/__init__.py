"""The assessment of one scenario, in which simulation and numerical integration check each other.

Start with `risk.assess`, which outlines a whole run. It works on a `case.Case`: one building at one site. The hazard
alone is computed in `hazard_curve` and `hazard_map`. The checks in `notices` say how far a result can be trusted.
Equation numbers refer to docs/method.md.
"""
