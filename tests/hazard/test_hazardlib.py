"""GMPEs from hazardlib, through a stand-in for it. test_hazardlib_installed.py tries the real one."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from support import POINT_ZONE, assert_samplers_agree, on_zone

import mcrisk
from mcrisk.hazard.openquake import hazardlib

BUILDING, ZONE = {"median": 0.5, "dispersion": 0.5}, POINT_ZONE | {"scaling": "WC1994"}


def formula(magnitude, rjb, vs30):
    return magnitude - 5 - np.log(rjb + 3) - vs30 / 1000, 0.6


class Maker:
    """`Careless` takes all rows to have the magnitude of the last, and `Table` refuses several."""

    def __init__(self, models, imts, **_):
        self.__dict__ |= vars(models[0])

    def new_ctx(self, size):
        return np.zeros(size, [(name, float) for name in ("mag", "rjb", "rrup", "vs30")]).view(np.recarray)

    def get_mean_stds(self, contexts, split_by_mag=True):
        (rows,) = contexts
        magnitude = rows.mag if split_by_mag or self.name == "Careful" else rows.mag[-1]
        if self.name == "Table" and not split_by_mag and np.ptp(rows.mag):
            raise ValueError
        ln_median, sigma = formula(magnitude, rows.rjb, rows.vs30)
        return np.array(np.broadcast_arrays(ln_median, sigma, 0.3, 0.52))[:, None, None]


def gsim(name, folder):
    if name == "Carefull":
        raise NameError
    return SimpleNamespace(
        name=name,
        REQUIRES_DISTANCES={"rjb", "rcdpp"} if name == "Directive" else {"rjb"},
        REQUIRES_RUPTURE_PARAMETERS={"mag"},
        REQUIRES_SITES_PARAMETERS={"vs30", "xvf"} if name == "Volcanic" else {"vs30"},
        DEFINED_FOR_INTENSITY_MEASURE_TYPES=[SimpleNamespace(__name__="PGV" if name == "Velocity" else "PGA")],
    )


@pytest.fixture
def _installed(monkeypatch):
    monkeypatch.setattr(hazardlib, "is_installed", lambda: True)
    module = SimpleNamespace(gsim=gsim, simple_cmaker=Maker, get_available_gsims=lambda: ["Careful"])
    for name in ("valid", "contexts", "gsim"):
        monkeypatch.setitem(sys.modules, f"openquake.hazardlib.{name}", module)


@pytest.mark.medium
@pytest.mark.usefixtures("_installed")
@pytest.mark.parametrize("name", ["Careful", "Careless", "Table"])
def test_a_model_gets_its_inputs_however_it_takes_magnitudes(name):
    scenario, own = (on_zone(BUILDING, ZONE, gmpe=gmpe) for gmpe in (name, formula))
    assert mcrisk.integrate(scenario).collapse_rate == approx(mcrisk.integrate(own).collapse_rate, rel=1e-3)
    assert_samplers_agree(scenario, slack=3e-3)


@pytest.mark.usefixtures("_installed")
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Carefull", "did you mean 'Careful'"),
        ("Directive", "asks for rcdpp"),
        ("Volcanic", "xvf: is missing"),
        ("Velocity", "has no PGA"),
    ],
)
def test_what_a_model_cannot_get_is_named(name, message):
    with pytest.raises(mcrisk.InputError, match=message):
        on_zone(BUILDING, ZONE, gmpe=name)


def test_without_it_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(hazardlib, "is_installed", lambda: False)
    with pytest.raises(mcrisk.InputError, match=r"unknown GMPE 'ZhaoEtAl2006Asc'.*pip install openquake-engine"):
        on_zone(BUILDING, gmpe="ZhaoEtAl2006Asc")
