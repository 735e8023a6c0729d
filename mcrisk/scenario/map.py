"""What maps show besides the model."""

from typing import Annotated

from pydantic import Field

from mcrisk.core.model import Items, Model, Name
from mcrisk.hazard.site import Latitude, Longitude

_Line = Annotated[tuple[tuple[Longitude, Latitude], ...], Field(min_length=2)]


class Map(Model):
    """An `outline` as lines of [lon, lat], and `places` as rows of a name, lon and lat. Neither changes a result."""

    outline: Items[_Line] = ()
    places: Annotated[Items[tuple[Name, Longitude, Latitude]], Field(max_length=10_000)] = ()
