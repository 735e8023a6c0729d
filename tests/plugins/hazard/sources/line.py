"""A made-up kind of source: events of one magnitude, at points along a line."""

import numpy as np

from mcrisk.core.model import Model, Name
from mcrisk.hazard.magnitudes import ListedMagnitudes
from mcrisk.hazard.rupture_arrays import Mechanism
from mcrisk.hazard.rupture_set import ZoneRuptures
from mcrisk.hazard.sources import SourceKind

POINTS = 5


class Line(Model):
    name: Name
    ends: tuple[tuple[float, float], tuple[float, float]]
    magnitude: float
    rate: float


def ruptures(line):
    magnitudes, mechanisms = (
        ListedMagnitudes((line.magnitude,), (line.rate / POINTS,)),
        (Mechanism(depth=5, rake=0, share=1),),
    )
    return [ZoneRuptures(line.name, point[None], magnitudes, mechanisms) for point in np.linspace(*line.ends, POINTS)]


SOURCE_KINDS = [SourceKind("lines", Line, ruptures)]
