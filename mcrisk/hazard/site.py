"""Where a building stands."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mcrisk.core.errors import InputError
from mcrisk.core.model import Flag, Model, Number
from mcrisk.hazard.geometry import rd_to_lonlat, within_rd

Longitude = Annotated[Number, Field(ge=-360, le=360)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
VS30_RANGE = (50, 4000)
Vs30 = Annotated[Number, Field(ge=VS30_RANGE[0], le=VS30_RANGE[1])]


class Site(Model):
    """A place, by `lon` and `lat` in degrees or by Dutch RD `x` and `y` in metres, and its soil (`vs30`, m/s).

    `z1pt0` in m and `z2pt5` in km are the depths to 1.0 and 2.5 km/s. Without them, a GMPE takes its own from Vs30.
    """

    lon: Longitude | None = None
    lat: Latitude | None = None
    x: Number | None = None
    y: Number | None = None
    vs30: Vs30 | None = None
    mound: Flag = False
    vs30_measured: Flag | None = None
    z1pt0: Annotated[Number, Field(ge=0, le=10_000)] | None = None
    z2pt5: Annotated[Number, Field(ge=0, le=20)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.given("lon", "lat", "x", "y") not in (["lon", "lat"], ["x", "y"]):
            raise InputError("give either lon and lat, or the RD coordinates x and y")
        if self.x is not None and self.y is not None and not within_rd(self.x, self.y):
            raise InputError("x and y lie outside the RD grid; give metres, x east (up to 300,000) and y north")
        return self

    @property
    def position(self) -> tuple[float, float]:
        """The longitude and the latitude in degrees."""
        if self.lon is not None and self.lat is not None:
            return self.lon, self.lat
        assert self.x is not None and self.y is not None
        return rd_to_lonlat(self.x, self.y)
