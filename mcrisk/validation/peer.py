"""The scenarios of the PEER verification cases for hazard codes (report 2018/03), by set and number."""

import math
from functools import partial
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from mcrisk.core.arrays import Floats, midpoints
from mcrisk.hazard import geometry
from mcrisk.hazard.gmpes.ChiouYoungs2014 import GMPE as CHIOU_YOUNGS

Keys = dict[str, object]
"""The keys of a section of a scenario, as its file would have them."""

_NGA_WEST2 = {"a": "AbrahamsonEtAl2014", "b": "BooreEtAl2014", "c": "CampbellBozorgnia2014", "d": "ChiouYoungs2014"}
_SIX: Keys = {"magnitudes": [6.0], "slip_rate": 2}
_EXPONENTIAL: Keys = {"b": 0.9, "m_min": 5.0, "m_max": 6.5}


class _Gmpe(Protocol):
    """A GMPE that is given as a function. It returns ln(median in g) and the total standard deviation."""

    def __call__(
        self, *, magnitude: Floats, rake: Floats, dip: Floats, ztor: Floats, rrup: Floats, rjb: Floats, rx: Floats
    ) -> tuple[Floats, float]: ...


def ground_of(case: str) -> Keys:
    return {"vs30": 760, "vs30_measured": True, "z1pt0": 48, "z2pt5": 0.607} if case[0] == "2" else {"vs30": 760}


def scenarios() -> dict[str, Keys]:
    one = _fault(-122, 38.0, 38.2248)
    two = _fault(-122, 38.0, 38.2248, dip=60, top=1)
    three = _fault(-65, -0.38221, 0.38221)
    four = _fault(-65, -0.38221, 0.38221, dip=45, top=1)
    short = partial(_fault, -65, -0.1124, 0.1124)
    whole_plane: Keys = {"characteristic": True, "scaling": None, "aspect_ratio": None}
    return {
        "1.1": _sadigh(0, faults=[one | {"magnitudes": [6.5], "slip_rate": 2} | whole_plane]),
        "1.2": _sadigh(0, faults=[one | _SIX]),
        "1.3": _sadigh(0, faults=[one | _SIX]) | {"logic_tree": [_scattered_areas()]},
        "1.4": _sadigh(0, faults=[two | _SIX]),
        "1.5": _sadigh(0, faults=[one | _EXPONENTIAL | {"slip_rate": 2}]),
        "1.6": _sadigh(0, faults=[one | _normal_magnitudes()]),
        "1.7": _sadigh(0, faults=[one | {"b": 0.9, "m_min": 5.0, "m_char": 6.2, "slip_rate": 2}]),
        **{f"1.8{letter}": _sadigh(cut, faults=[one | _SIX]) for letter, cut in zip("abc", (None, 2, 3), strict=True)},
        "1.10": _sadigh(None, zones=[_circle(depth=5)]),
        "1.11": _sadigh(None, zones=[_circle(depths=[(depth, 1 / 6) for depth in range(5, 11)])]),
        **{
            f"2.2{letter}": _hazard(gmpe, None, faults=[three | _EXPONENTIAL | {"m_max": 7.0, "slip_rate": 2}])
            for letter, gmpe in _NGA_WEST2.items()
        },
        **{
            f"2.3{k}": _hazard(gmpe, 0, faults=[four | {"magnitudes": [7.0], "slip_rate": 2}])
            for k, gmpe in _NGA_WEST2.items()
        },
        "2.4a": _hazard(_NGA_WEST2["d"], 0, faults=[short(bottom=30) | _SIX]),
        "2.4b": _hazard(_NGA_WEST2["d"], 0, faults=_by_depth(-65, -0.1124, 0.1124)),
        "2.5a": _hazard(_with_sigma(0.65), None, faults=[short() | _SIX]),
        "2.5b": _hazard({_with_sigma(0.52): 0.5, _with_sigma(0.78): 0.5}, None, faults=[short() | _SIX]),
    }


def _hazard(gmpe: str | _Gmpe | dict[_Gmpe, float], truncation: float | None, **sources: list[Keys]) -> Keys:
    return {"hazard": {"imt": "PGA", "gmpe": gmpe, "truncation": truncation, **sources}}


_sadigh = partial(_hazard, "SadighEtAl1997")


def _fault(lon: float, south: float, north: float, dip: float = 90, top: float = 0, bottom: float = 12) -> Keys:
    """The cases give the top edge, and a dip to the west. A trace is where the plane would meet the ground."""
    east = top / math.tan(math.radians(dip)) / geometry.KM_PER_DEGREE
    trace = [(lon + east / math.cos(math.radians(lat)), lat) for lat in (north, south)]
    plane = {"trace": trace, "dip": dip, "upper_depth": top, "lower_depth": bottom, "rake": 0 if dip == 90 else 90}
    return {"name": "fault", "scaling": "PeerMSR", "aspect_ratio": 2} | plane


def _circle(**depths: float | list[tuple[int, float]]) -> Keys:
    turn = np.radians(np.arange(0, 360, 4))
    vertices = geometry.distance_to_radius(0.901 * geometry.KM_PER_DEGREE) * np.column_stack(
        [np.sin(turn), np.cos(turn)]
    )
    polygon = np.column_stack(geometry.unproject(vertices, -122, 38)).tolist()
    return {"name": "area", "polygon": polygon, "rate": 0.0395, **_EXPONENTIAL, **depths}


def _scattered_areas() -> Keys:
    """log10 of the area is normal, with a deviation of 0.25, and cut at two of those."""
    edges = np.linspace(-2, 2, 41)
    values, weights = [f"CScalingMSR.C={4 + z / 4:.4f}" for z in midpoints(edges)], np.diff(ndtr(edges))
    return {
        "name": "area",
        "keys": ["hazard.faults.1.scaling"],
        "values": values,
        "weights": (weights / weights.sum()).tolist(),
    }


def _normal_magnitudes() -> Keys:
    edges = np.linspace(5, 6.5, 151)
    shares = np.diff(ndtr((edges - 6.2) / 0.25))
    return {"magnitudes": midpoints(edges).tolist(), "rates": (0.007757597 * shares / shares.sum()).tolist()}


def _by_depth(lon: float, south: float, north: float) -> list[Keys]:
    """A triangular density of hypocentres, as faults that each leave a rupture only a little room up and down."""
    half = math.sqrt(100 / 2) / 2
    edges = np.linspace(half, 30 - half, 31)
    shares = np.interp(midpoints(edges), [0, 10, 30], [0, 1, 0])
    return [
        _fault(lon, south, north, top=low - half, bottom=high + half)
        | {"name": f"{low:.2f}", "magnitudes": [6.0], "rates": [0.040106292 * share]}
        for low, high, share in np.column_stack([edges[:-1], edges[1:], shares / shares.sum()]).tolist()
    ]


def _with_sigma(sigma: float) -> _Gmpe:
    def chiou_youngs(
        *, magnitude: Floats, rake: Floats, dip: Floats, ztor: Floats, rrup: Floats, rjb: Floats, rx: Floats
    ) -> tuple[Floats, float]:
        of_site = {"imt": "PGA", "vs30": 760, "vs30_measured": True, "z1pt0": 48}
        of_rupture = {
            "magnitude": magnitude,
            "rake": rake,
            "dip": dip,
            "ztor": ztor,
            "rrup": rrup,
            "rjb": rjb,
            "rx": rx,
        }
        return np.asarray(CHIOU_YOUNGS.function(**of_site, **of_rupture)[0]), sigma

    return chiou_youngs
