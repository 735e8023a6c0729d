"""A hazard that is given as a hazard curve, as the calculations use it."""

import math
from dataclasses import dataclass, replace

from mcrisk.hazard.curves.given_curve import Curve, tabulate
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.rupture_set import Years


@dataclass(frozen=True, eq=False)
class CurveHazard:
    """A hazard that is the `given` curve, with its rates multiplied by `rate_factor`.

    It holds for one site, and says nothing about the earthquakes behind it.
    """

    given: Curve
    rate_factor: float = 1.0

    @property
    def curve(self) -> RateCurve:
        """The rates of exceedance on a fine grid of intensity measure levels."""
        table = tabulate(self.given)
        if self.rate_factor == 1:
            return table
        return RateCurve.trimmed(table.ln_levels, self.rate_factor * table.rates)

    def during(self, years: Years) -> "CurveHazard":
        """Return the hazard whose rates count the events of all these years."""
        factor = math.fsum(factor for _, factor in years)
        return self if factor == 1 else replace(self, rate_factor=factor)
