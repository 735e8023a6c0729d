"""The keys that zones and faults share: their magnitudes, the size of their ruptures, and their region."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from mcrisk.core.errors import InputError
from mcrisk.core.model import Items, Model, Name, NonNegative, Number
from mcrisk.hazard.finite.scaling import Scaling
from mcrisk.hazard.magnitudes import (
    GutenbergRichter,
    ListedMagnitudes,
    MagnitudeDistribution,
    SummedMagnitudes,
    TaperedGutenbergRichter,
    youngs_coppersmith,
)

MAX_VERTICES = 20_000
MAX_RATE = 1e6

Magnitude = Annotated[Number, Field(ge=-2, le=10)]
Depth = Annotated[Number, Field(ge=0, le=700)]
Rake = Annotated[Number, Field(ge=-180, le=180)]
Dip = Annotated[Number, Field(ge=1, le=90)]
Rate = Annotated[NonNegative, Field(le=MAX_RATE)]


class Source(Model):
    """The keys that zones and faults have in common."""

    name: Name
    region: Name | None = None
    rate: Rate | None = None
    a: Annotated[Number, Field(ge=-30, le=30)] | None = None
    b: Annotated[Number, Field(gt=0, le=5)] | None = None
    m_min: Magnitude | None = None
    m_max: Magnitude | None = None
    m_char: Magnitude | None = None
    corner_magnitude: Magnitude | None = None
    magnitudes: Annotated[Items[Magnitude], Field(min_length=1, max_length=2000)] | None = None
    rates: Items[Rate] | None = None
    scaling: Scaling | None = None
    aspect_ratio: Annotated[Number, Field(ge=0.01, le=100)] | None = None
    upper_depth: Depth | None = None
    lower_depth: Depth | None = None

    @property
    def total_rate(self) -> float:
        """The number of earthquakes per year."""
        return self._distribution().total_rate

    def _distribution(self) -> MagnitudeDistribution:
        """Return the magnitude-frequency distribution that the keys give."""
        if self.b is None or self.m_min is None:
            return ListedMagnitudes(tuple(self.magnitudes or ()), tuple(self.rates or ()))
        if self.m_max is None:
            return SummedMagnitudes((self._shape(self.m_min),), (self.rate or 0.0,))
        if isinstance(shape := self._shape(self.m_min), TaperedGutenbergRichter):
            above = 0.0 if self.a is None else 10 ** (self.a - self.b * self.m_min)
            return replace(shape, rate=self.rate or above * shape.below_m_max)
        # Eq. (1.3)
        rate = 10 ** (self.a - self.b * self.m_min) - 10 ** (self.a - self.b * self.m_max) if self.a is not None else 0
        return GutenbergRichter(self.rate or float(rate), self.b, self.m_min, self.m_max)

    def _shape(self, m_min: float) -> MagnitudeDistribution:
        """Return the source's distribution from this magnitude up, scaled to one event per year."""
        assert self.b is not None
        if self.m_max is None:
            return youngs_coppersmith(self.b, m_min, self.m_char or 0.0)
        if self.corner_magnitude is not None:
            return TaperedGutenbergRichter(1.0, self.b, m_min, self.m_max, self.corner_magnitude)
        return GutenbergRichter(1.0, self.b, m_min, self.m_max)

    def _check_listed_magnitudes(self) -> None:
        if len(self.magnitudes or ()) != len(self.rates or ()) or not self.rates:
            raise InputError("needs a list 'magnitudes' of the same length", "rates")
        for key in self.given("b", "m_min", "m_max", "m_char", "corner_magnitude"):
            raise InputError("does not apply to listed magnitudes and rates; remove it", key)

    def _check_gutenberg_richter(self) -> None:
        if self.b is None or self.m_min is None or not self.given("m_max", "m_char"):
            raise InputError("Gutenberg-Richter magnitudes need b, m_min and m_max")
        if self.magnitudes is not None:
            raise InputError("goes with 'rates', one for each magnitude", "magnitudes")
        key = self.one_of("m_max", "m_char")
        if (top := getattr(self, key)) - (key == "m_char") / 4 <= self.m_min:
            margin = " by more than 0.25" * (key == "m_char")
            raise InputError(f"must be above m_min ({self.m_min:g}){margin}, got {top:g}", key)
        if self.corner_magnitude is not None and (key == "m_char" or self.corner_magnitude <= self.m_min):
            raise InputError("goes with m_max, and must be above m_min", "corner_magnitude")
        if key == "m_char" and self.a is not None:
            raise InputError("does not go with m_char; give the rate of all events from m_min up", "a")
        if self.total_rate > MAX_RATE * (1 + 1e-9):
            key = "a" if self.a is not None else "slip_rate"
            raise InputError(f"gives {self.total_rate:.3g} events a year; the limit is {MAX_RATE:g}", key)

    def _check_layer(self) -> None:
        if self.lower_depth is not None and self.lower_depth <= (upper := self.upper_depth or 0):
            raise InputError(f"must be deeper than upper_depth ({upper:g}), got {self.lower_depth:g}", "lower_depth")
