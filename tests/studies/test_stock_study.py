"""A study of a stock."""

from collections import OrderedDict

import pytest

import mcrisk
from mcrisk.core.errors import InputError
from mcrisk.scenario.scenario import vary
from mcrisk.stocks import kept_hazard
from mcrisk.studies.stock_outputs import check_stock, integrate_stock_outputs

ZONE = {"name": "z", "point": [6.7, 53.3], "rate": 2, "b": 1, "m_min": 3, "m_max": 5.5, "depth": 3, "rake": -90}
HAZARD = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [ZONE]}
ROWS = [(6.70, "weak", 3, 2), (6.75, "weak", 5, 4), (6.80, "strong", 7, 3), (6.95, "weak", 11, 1)]
TYPOLOGIES = {"weak": {"median": 1.5, "dispersion": 0.6}, "strong": {"median": 2.5, "dispersion": 0.5}}
UNIFORM = {"distribution": "uniform", "lower": 0.4, "upper": 0.8}


@pytest.fixture
def town(tmp_path):
    lines = [f"b{i},{lon},53.3,300,{name},{count},{people},1" for i, (lon, name, count, people) in enumerate(ROWS)]
    path = tmp_path / "town.csv"
    path.write_text("\n".join(["id,lon,lat,vs30,typology,count,occupants,presence", *lines]))

    def load(**sections):
        return mcrisk.load({"hazard": HAZARD, "stock": {"file": str(path)}, "typologies": TYPOLOGIES} | sections)

    return load


@pytest.mark.slow
@pytest.mark.parametrize("in_period", [False, True])
def test_the_outputs_are_the_integrals_of_the_stock_command(town, in_period):
    activity = {"years": [2030, 2031, 2032], "factors": [1, 3, 2]}
    period = {"period": {"start": 2030, "years": 3}, "hazard": HAZARD | {"activity": activity}}
    nominal = town(**period) if in_period else town()
    for changes in [{}, {"typologies.weak.median": 0.9}, {"hazard.zones.z.b": 0.8}, {"hazard.motion_factor": 1.3}]:
        varied = vary(nominal, changes)
        stock = mcrisk.stock(varied, precision=0.3)
        assert integrate_stock_outputs(varied, nominal) == [stock.expected_deaths.analytic, stock.above_target]


def test_a_typology_is_designed_for_the_nominal_hazard(town):
    designed = {"weak": {"target_probability": 1e-4, "dispersion": 0.6}, "strong": TYPOLOGIES["strong"]}
    nominal = town(typologies=designed, site={"lon": 6.7, "lat": 53.3, "vs30": 300})
    doubled = vary(nominal, {"hazard.zones.z.rate": 4})
    deaths = integrate_stock_outputs(nominal, nominal)[0]
    assert integrate_stock_outputs(doubled, nominal)[0] == pytest.approx(2 * deaths)
    assert integrate_stock_outputs(doubled, doubled)[0] < 1.5 * deaths


def test_a_design_ignores_the_motion_factor(town):
    site = {"lon": 6.7, "lat": 53.3, "vs30": 300}
    designed = {name: {"target_probability": 1e-4, "dispersion": 0.6} for name in TYPOLOGIES}
    nominal = town(typologies=designed, site=site)
    stronger = vary(nominal, {"hazard.motion_factor": 1.5})
    assert integrate_stock_outputs(stronger, stronger) == integrate_stock_outputs(stronger, nominal)
    assert integrate_stock_outputs(stronger, stronger)[0] > 2 * integrate_stock_outputs(nominal, nominal)[0]


def test_the_hazard_is_kept_within_its_bound_on_memory(town, monkeypatch):
    calls = []
    integrate = kept_hazard.integrate_at_sites
    monkeypatch.setattr(kept_hazard, "integrate_at_sites", lambda *args: calls.append(1) or integrate(*args))
    monkeypatch.setattr(kept_hazard, "_kept", OrderedDict())
    monkeypatch.setattr(kept_hazard, "MAX_BYTES", 30_000)  # one hazard takes 18,688 bytes
    nominal = town()
    for changes in [{}, {"typologies.weak.median": 1.0}, {"hazard.zones.z.b": 0.9}, {}]:
        integrate_stock_outputs(vary(nominal, changes), nominal)
    assert len(calls) == 3


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("stock.capacity_correlation", "only the group risk"),
        ("stock.presence", "when the list of buildings is read"),
        ("site.vs30", "their own sites"),
        ("building.dispersion", r"does not use \[building\]"),
        ("typologies.waek.dispersion", "weak"),
        ("typologies.spare.dispersion", "no building of the stock"),
        ("typologies.weak.states.CS1.volume_loss", "neither the expected deaths"),
    ],
)
def test_an_input_without_effect_is_refused(town, key, message):
    uncertain = {"x": UNIFORM | {"keys": ["typologies.strong.dispersion", key]}}
    scenario = town(uncertain=uncertain, typologies=TYPOLOGIES | {"spare": TYPOLOGIES["weak"]})
    with pytest.raises(InputError, match=f"uncertain.x.*{message}"):
        check_stock(scenario)


def test_a_reservation_on_a_typology_is_passed_on(town):
    doubtful = TYPOLOGIES | {"weak": TYPOLOGIES["weak"] | {"reservation": "The curve is a guess."}}
    notices = check_stock(town(typologies=doubtful, uncertain={"typologies.weak.dispersion": UNIFORM}))
    assert any(getattr(notice, "summary", "") == "weak: The curve is a guess." for notice in notices)
    assert not any("[uncertain]" in notice for notice in notices)
