"""V7 for one intensity measure: its coefficients at the periods that the measure averages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats, Ints
from mcrisk.core.errors import InputError
from mcrisk.core.units import period_of
from mcrisk.hazard.groningen import equations
from mcrisk.hazard.groningen.logic_tree import Branches
from mcrisk.hazard.groningen.tables import NAME, PERIODS, GroningenTables


def period_indices(imt: str) -> list[int]:
    """Return the indices of the V7 periods over which an intensity measure is averaged."""
    if imt == "SaAvg":
        return list(range(len(PERIODS)))
    period = PERIODS[0] if imt == "PGA" else period_of(imt)
    if period not in PERIODS:
        raise InputError(f"{NAME} has no {imt}; it gives PGA, SaAvg and SA at {', '.join(map(str, PERIODS))} s")
    return [PERIODS.index(period)]


@dataclass(frozen=True)
class Coefficients:
    """The V7 coefficients at the periods of one intensity measure."""

    tables: GroningenTables
    imt: str
    branches: Branches | None
    geometric_mean: bool = False  # of the two horizontal components, in place of an arbitrary one
    dtype: type = np.float64

    @cached_property
    def columns(self) -> list[int]:
        """The indices of the measure's periods among the ten of V7."""
        return period_indices(self.imt)

    @cached_property
    def periods(self) -> Floats:
        """The measure's periods in seconds."""
        return np.array(PERIODS, self.dtype)[self.columns]

    @cached_property
    def correlation(self) -> Floats:
        """The correlation of the residuals between the measure's periods."""
        return self.tables.correlation[np.ix_(self.columns, self.columns)]

    @cached_property
    def _medians(self) -> Floats:
        return np.array(list(self.tables.medians.values()), self.dtype)[..., self.columns].copy()

    @cached_property
    def tau(self) -> Floats:
        """The between-event standard deviation, with the shape (branches, periods)."""
        return self.tables.tau[:, self.columns].astype(self.dtype)

    @cached_property
    def phi_ss(self) -> Floats:
        """The single-station within-event standard deviation, with the shape (branches, periods)."""
        return self.tables.phi_ss[:, self.columns].astype(self.dtype)

    def ln_rock_median(self, branch: int | Ints, magnitude: FloatOrArray, r: FloatOrArray, axis: int = -1) -> Floats:
        """Return ln(median rock motion in cm/s²) on a branch of the median, at the rupture distance `r`.

        The periods run along `axis`, which is the last or the one before it.
        """
        c = dict(zip(self.tables.medians, _along(axis, self._medians[:, branch]), strict=True))
        return equations.ln_rock_median(c, _along(axis, self.periods), magnitude, r)

    def rock_sigma(
        self, tau: int | Ints, phi_ss: int | Ints, magnitude: FloatOrArray, r: FloatOrArray, axis: int = -1
    ) -> Floats:
        """Return the total standard deviation of ln(rock motion), on these branches of tau and phi_ss."""
        variance = _along(axis, self.tau[tau] ** 2 + self.phi_ss[phi_ss] ** 2)
        return np.asarray(np.sqrt(variance + self.component_variance(magnitude, r, axis)))

    def component_variance(self, magnitude: FloatOrArray, r: FloatOrArray, axis: int) -> Floats:
        """Return the component-to-component variance, which is 0 for the geometric mean."""
        variance = equations.component_variance(_along(axis, self.periods), magnitude, r)
        return 0 * variance if self.geometric_mean else variance

    def main_direction(self, sigma: Floats) -> tuple[Floats, Floats]:
        """Return the standard deviation of the mean of ln(rock motion), and each period's residual per unit of it."""
        covariance = sigma @ self.correlation / sigma.shape[-1]
        spread = np.sqrt((covariance * sigma).mean(axis=-1, keepdims=True))
        return spread, covariance / spread

    def amplification(self, site_zone: int) -> dict[str, Floats]:
        """Return the amplification coefficients of a site zone at the measure's periods."""
        return {name: values[self.columns] for name, values in self.tables.amplification[site_zone].items()}


def _along(axis: int, by_period: Floats) -> Floats:
    return by_period if axis == -1 else by_period[..., None]
