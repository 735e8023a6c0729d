"""The years that a scenario is about, and how active its sources are in each."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError
from mcrisk.core.model import Items, Model, NonNegative, Number
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.hazard.rupture_set import Years
from mcrisk.hazard.seismicity.forecast import Forecast

MAX_YEARS, MOST_FACTOR = 1000, 1e4
_BANDS = 8  # of magnitudes, in which years are compared
_ALIKE = 2e-3  # the relative error with which a year may be made up of others

Year = Annotated[int, Field(strict=True, ge=1, le=9999)]


class Period(Model):
    """The period of an assessment, which lasts so many `years` from the year `start`.

    Either defaults to what the forecast or the activity covers.
    """

    start: Year | None = None
    years: Annotated[int, Field(strict=True, ge=1, le=MAX_YEARS)] | None = None


class Activity(Model):
    """The change of seismic activity over time, as a factor on every rate.

    Each of the `factors` applies from the corresponding one of the `years` until the next listed year. Alternatively,
    the factor is exp(-`decline` t), at t years into the period.
    """

    years: Annotated[Items[Year], Field(min_length=1, max_length=MAX_YEARS)] | None = None
    factors: Items[Annotated[NonNegative, Field(le=MOST_FACTOR)]] | None = None
    decline: Annotated[Number, Field(ge=-1, le=10)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("factors", "decline")
        if len(self.years or ()) != len(self.factors or ()):
            raise InputError("go with factors, one for each", "years")
        if list(self.years or ()) != sorted({*(self.years or ())}):
            raise InputError("must rise from each to the next", "years")
        return self

    def factor_in(self, year: int, start: int) -> float:
        """Return the factor on the rates in a year of the period that begins in `start`."""
        if self.decline is not None:
            return math.exp(min(-self.decline * (year - start), 100))
        return (1.0, *(self.factors or ()))[bisect_right(self.years or (), year)]


@dataclass(frozen=True)
class Timeline:
    """The years of a period, each with the factor on its rates.

    Years are counted from 1 where nothing dates them. `only_forecast` is true if the hazard has no other sources.
    """

    years: range
    factors: tuple[float, ...]
    forecast: Forecast | None = None
    only_forecast: bool = False
    notices: tuple[Notice, ...] = ()

    def with_factors(self, years: range) -> Years:
        """Return each of these years with its factor."""
        return tuple((year, self.factors[self.years.index(year)]) for year in years)

    @cached_property
    def basis(self) -> tuple[list[int], Floats]:
        """A few years whose hazards combine into that of any other year, and a row of their weights for each year."""
        from scipy.optimize import nnls

        factors = np.array(self.factors)
        if self.forecast is None or self.forecast.years is None:
            return [self.years[int(factors.argmax())]], factors[:, None] / factors.max()
        traits = self._traits(self.forecast) * factors[:, None]
        floor, chosen = 0.05 * traits.mean(axis=1, keepdims=True) + 1e-300, [int(traits.sum(axis=1).argmax())]
        while True:
            orthonormal, triangle = np.linalg.qr(traits[chosen].T)
            weights = np.array([nnls(triangle, row)[0] for row in traits @ orthonormal])
            weights[chosen] = np.eye(len(chosen))
            errors = (np.abs(weights @ traits[chosen] - traits) / (traits + floor)).max(axis=1)
            if errors.max() <= _ALIKE:
                return [self.years[i] for i in chosen], weights
            chosen.append(int(errors.argmax()))

    def _traits(self, forecast: Forecast) -> Floats:
        """Each year's rates by cell and band of magnitudes, with each band counting alike."""
        starts = np.unique(np.linspace(0, len(forecast.bins), _BANDS, endpoint=False).astype(int))
        rates = np.array([np.add.reduceat(forecast.rates[forecast.step_of(y)], starts, 1, float) for y in self.years])
        traits = (rates / np.maximum(rates.mean(axis=(0, 1)), 1e-300)).reshape(len(rates), -1)
        return traits if self.only_forecast else np.column_stack([traits, np.full(len(traits), traits.shape[1] ** 0.5)])


@lru_cache(maxsize=16)
def build_timeline(
    period: Period | None, activity: Activity | None, forecast: Forecast | None, only_forecast: bool
) -> Timeline | None:
    """Return the timeline of a scenario, or None if the scenario is about one year that is like any other."""
    dated = forecast and forecast.years
    known = dated or (activity and activity.years and range(activity.years[0], activity.years[-1] + 1))
    if period is None and not known:
        if activity is not None:
            raise InputError("needs a [period] to decline over; or give --period", "hazard.activity")
        return None
    start = (period and period.start) or (known[0] if known else 1)
    notices: list[Notice] = []
    if period is None or period.years is None:
        if not known or start > known[-1]:
            raise InputError("is missing; say how many", "period.years")
        text = f"The period is taken to run from {start} to {known[-1]}, the last year that the hazard gives."
        notices.append(Notice(text, NoticeKind.ASSUMPTION, "period.years"))
    years = range(start, start + period.years) if period and period.years else range(start, (known or range(1))[-1] + 1)
    if len(years) > MAX_YEARS:
        raise InputError(f"is longer than the limit of {MAX_YEARS:,} years", "period")
    if dated and (years[0] < dated[0] or years[-1] > dated[-1]):
        raise InputError(
            f"runs from {years[0]} to {years[-1]}, but the forecast covers {dated[0]} to {dated[-1]}", "period"
        )
    if activity and activity.years and start < activity.years[0]:
        text = f"hazard.activity starts in {activity.years[0]}; the years before it have a factor of 1."
        notices.append(Notice(text, NoticeKind.ASSUMPTION, "hazard.activity"))
    if activity and activity.years and years[-1] > activity.years[-1]:
        last_factor = activity.factor_in(years[-1], start)
        text = (
            f"hazard.activity ends in {activity.years[-1]}. Its last factor, {last_factor:g}, is held for the "
            f"remaining years up to {years[-1]}. Add later years to it if the activity goes on changing."
        )
        notices.append(Notice(text, NoticeKind.EXTRAPOLATION, "hazard.activity"))
    factors = tuple(activity.factor_in(year, start) if activity else 1.0 for year in years)
    if not 0 < max(factors) <= MOST_FACTOR:
        raise InputError(
            f"must give some year of the period a factor above 0, and none above {MOST_FACTOR:,.0f}", "hazard.activity"
        )
    return Timeline(years, factors, forecast, only_forecast, tuple(notices))
