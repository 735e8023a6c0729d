"""A hazard curve that the user gives: its points, and how it runs between and beyond them."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Annotated, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import log_ndtr, ndtri

from mcrisk.core.arrays import Floats, log
from mcrisk.core.errors import InputError
from mcrisk.core.model import Items, Model, Number, Positive, Probability
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.units import IN_G, LN_LEVELS, Unit
from mcrisk.hazard.curves.rate_curve import RateCurve

LEVEL_RANGE = (1e-8, 1e3)  # g
_MOST_EVENTS = 1e3  # a year; an extended curve would otherwise have infinitely many small ones


class Curve(Model):
    """A hazard curve, given as intensity measure `levels` with how often each is exceeded.

    Give their annual `rates`, their `return_periods`, or their probabilities `poes` in an `investigation_time`.
    """

    levels: Annotated[Items[Positive], Field(min_length=2, max_length=10_000)]
    unit: Unit = "g"
    rates: Items[Annotated[Number, Field(ge=0, le=1e6)]] | None = None
    return_periods: Items[Annotated[Number, Field(ge=1e-6)]] | None = None
    poes: Items[Probability] | None = None
    investigation_time: Annotated[Number, Field(ge=1e-3, le=1e9)] | None = None
    fit: Literal["lognormal", "power", "quadratic"] | None = None
    tail: Literal["extend", "collapse"] = "extend"

    @model_validator(mode="after")
    def _check(self) -> Self:
        key = self.one_of("rates", "return_periods", "poes")
        if len(getattr(self, key)) != len(self.levels):
            raise InputError(f"has {len(getattr(self, key))} values for {len(self.levels)} levels; match them", key)
        if (key == "poes") != (self.investigation_time is not None):
            raise InputError("goes with poes, and only with them: the years that they refer to", "investigation_time")
        if not all(LEVEL_RANGE[0] <= level * IN_G[self.unit] <= LEVEL_RANGE[1] for level in self.levels):
            raise InputError(f"must lie between {LEVEL_RANGE[0]:g} and {LEVEL_RANGE[1]:g} g; check the unit", "levels")
        levels, rates = _all_points(self)
        for level in levels[1:][np.diff(np.log(levels)) < 1e-9]:
            raise InputError(f"{level / IN_G[self.unit]:g} is given twice; give each level once", "levels")
        for level in levels[1:][rates[1:] > rates[:-1]]:
            raise InputError(f"the hazard rises at level {level / IN_G[self.unit]:g}; it must fall as levels rise", key)
        if len(np.unique(rates[(rates > 0) & np.isfinite(rates)])) < (3 if self.fit == "quadratic" else 2):
            raise InputError("needs two different rates above zero (three for a quadratic fit), not saturated", key)
        tabulate(self)
        return self


class SiteCurves(Protocol):
    """All the curves of the file that a scenario's own came from. None stands for a site without hazard."""

    @property
    def chosen(self) -> bool:
        """Whether the scenario picked its curve, or merely took the first."""

    def every(self) -> tuple[list[str | int], list[tuple[float, float] | None], list[Curve | None]]:
        """Return the name or number, the position and the curve of every site in the file."""

    def at(self, names: Sequence[str | int], lon: Floats, lat: Floats) -> list[Curve | None]:
        """Return the curve of each of these sites, which have these names and positions."""


def usable_points(curve: Curve) -> tuple[Floats, Floats]:
    """Return the rising levels in g and their rates, without the saturated ones and up to the first rate of zero."""
    levels, rates = _all_points(curve)
    keep = np.isfinite(rates) & (np.cumsum(rates == 0) <= 1)
    return levels[keep], rates[keep]


def curve_notices(curve: Curve) -> list[Notice]:
    """Return notices of dropped levels, and of a fit that misses the given rates."""
    notices: list[Notice] = []
    if saturated := (curve.poes or ()).count(1.0):
        text = f"{saturated} levels of the hazard curve have probability 1, which gives no rate: dropped."
        notices.append(Notice(text, NoticeKind.UNUSED, "hazard.curve.poes"))
    if curve.fit:
        levels, rates = usable_points(curve)
        ratios = tabulate(curve).rate(np.log(levels[rates > 0])) / rates[rates > 0]
        if (misfit := np.exp(np.abs(log(ratios)).max())) > 1.25:
            text = f"The {curve.fit} fit misses a given rate by a factor of {misfit:.3g}."
            notices.append(Notice(text, NoticeKind.ACCURACY, "hazard.curve.fit"))
    return notices


@lru_cache(maxsize=32)
def tabulate(curve: Curve) -> RateCurve:
    """Return the curve on a fine grid of levels, interpolated or fitted, and extended as its `tail` says."""
    levels, rates = usable_points(curve)
    ln_levels = np.log(levels)
    ends_at_zero = rates[-1] == 0
    ln_top = ln_levels[-1] if ends_at_zero or curve.tail == "collapse" else np.inf
    grid = np.union1d(LN_LEVELS[ln_top > LN_LEVELS], ln_levels)
    ln_points = ln_levels[rates > 0]
    ln_rates = np.log(rates[rates > 0])
    if curve.fit is None and ln_top > ln_levels[-1] and ln_rates[-1] == ln_rates[-2]:
        raise InputError('the curve ends flat and cannot be extended; drop its last level, or set tail = "collapse"')
    ln_largest_rate = np.log(max(_MOST_EVENTS, rates[0]))
    grid_rates = np.exp(np.minimum(_SHAPES[curve.fit](ln_points, ln_rates, grid), ln_largest_rate))
    if ends_at_zero:  # ln 0 cannot be interpolated, so the rate itself falls linearly in the last step
        in_last_step = grid >= ln_points[-1]
        grid_rates[in_last_step] = (
            grid_rates[in_last_step][0] * (ln_levels[-1] - grid[in_last_step]) / (ln_levels[-1] - ln_points[-1])
        )
    return RateCurve.trimmed(grid, grid_rates)


def _all_points(curve: Curve) -> tuple[Floats, Floats]:
    """Return every level in g, in rising order, and its annual rate. A probability is converted by Eq. (1.7)."""
    if curve.poes is not None:
        with np.errstate(divide="ignore"):
            rates = -np.log1p(-np.array(curve.poes)) / (curve.investigation_time or 1.0)
    else:
        rates = np.array(curve.rates) if curve.return_periods is None else 1 / np.array(curve.return_periods)
    order = np.argsort(curve.levels)
    return np.array(curve.levels)[order] * IN_G[curve.unit], rates[order]


# Each shape takes ln(level) and ln(rate) of the points, and gives ln(rate) on the grid.


def _interpolated(ln_levels: Floats, ln_rates: Floats, grid: Floats) -> Floats:
    slopes = np.diff(ln_rates) / np.diff(ln_levels)
    extrapolation = slopes[0] * np.minimum(grid - ln_levels[0], 0) + slopes[-1] * np.maximum(grid - ln_levels[-1], 0)
    return np.asarray(np.interp(grid, ln_levels, ln_rates) + extrapolation)


def _lognormal(ln_levels: Floats, ln_rates: Floats, grid: Floats) -> Floats:
    rates = np.exp(ln_rates)
    variates = np.where(rates < 1, -ndtri(-np.expm1(-rates)), ndtri(np.exp(-np.minimum(rates, 700))))
    slope, intercept = np.polyfit(variates, ln_levels, 1)
    return log(-log_ndtr((grid - intercept) / slope))


def _power(ln_levels: Floats, ln_rates: Floats, grid: Floats) -> Floats:
    return np.asarray(np.polyval(np.polyfit(ln_levels, ln_rates, 1), grid))


def _quadratic(ln_levels: Floats, ln_rates: Floats, grid: Floats) -> Floats:
    a, b, c = np.polyfit(ln_levels, ln_rates, 2)
    if a > 1e-9:
        raise InputError("the quadratic through these points turns upwards at high levels; choose another", "fit")
    # Below its vertex the parabola would fall again, which no hazard curve does.
    return np.asarray(np.polyval([a, b, c], np.maximum(grid, -b / (2 * a)) if a < 0 else grid))


_SHAPES: dict[str | None, Callable[[Floats, Floats, Floats], Floats]] = {
    None: _interpolated,
    "lognormal": _lognormal,
    "power": _power,
    "quadratic": _quadratic,
}
