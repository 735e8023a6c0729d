"""Tables of levels with counts of collapses, with their shares, or with probabilities."""

from pathlib import Path

import pytest
from pytest import approx
from scipy import integrate
from support import CASES

import mcrisk
from mcrisk.core.notices import summarise_reservations

TABLE = CASES / "fragility-table/table.csv"


def fit(text, **options):
    Path("s.csv").write_text(text)
    curve = mcrisk.fit_stripes("s.csv", **options).curves[0]
    return curve.median, curve.dispersion


def stripes(header, collapses):
    return header + "".join(
        f"\n{level},200,{k}" for level, k in zip([0.2, 0.45, 0.8, 1.125, 1.6], collapses.split(), strict=True)
    )


def test_percentages_are_no_counts():
    assert fit((CASES / "stripes-percent-as-count/stripes.csv").read_text()) == approx((0.912, 0.490), abs=5e-4)


@pytest.mark.parametrize(
    ("header", "collapses"),
    [
        ("im,n,collapses", "0% 10% 35% 65% 90%"),
        ("im,n,% collapsed", "0 10 35 65 90"),
        ("im,n,collapses\ng,-,%", "0 10 35 65 90"),
        ("im,n,P(collapse)", "0 0.1 0.35 0.65 0.9"),
        ("im,n,collapse fraction", "0 0.1 0.35 0.65 0.9"),
        ("im,No. of GMs,No. of collapses", "0 20 70 130 180"),
        ("im,# analyses,# collapses", "0 20 70 130 180"),
        ("im,num_gms,num_collapse", "0 20 70 130 180"),
        ("im,runs,collapses (%),collapses", "0,0 10,20 35,70 65,130 90,180"),
    ],
)
def test_other_ways_to_write_the_same_stripes(header, collapses):
    assert fit(stripes(header, collapses)) == approx((0.912, 0.490), abs=5e-4)


def test_shares_that_fit_no_count_are_refused():
    with pytest.raises(mcrisk.InputError, match=r"line 2: .* no whole number of the stripe's records"):
        fit("im,n,collapses (%)\n0.5,10,25\n1,10,60")
    with pytest.raises(mcrisk.InputError, match="must be at most 1"):
        fit(stripes("im,n,probability of collapse", "0 10 35 65 90"))


def test_the_number_of_analyses():
    text = (CASES / "stripes-number-of-analyses/stripes.csv").read_text()
    assert fit(text) == approx((0.628, 0.337), abs=5e-4)
    with pytest.raises(mcrisk.InputError, match="remove 'records'"):
        fit(text, records=40)
    for options in ({}, {"records": 40}):
        with pytest.raises(mcrisk.InputError, match="'Aantal': may hold the number of records"):
            fit(text.replace("Number of analyses", "Aantal"), **options)


def test_a_reservation_in_the_table_is_repeated():
    Path("s.csv").write_text("im (g),n,collapses,reservation\n0.5,20,5,Made up.\n2,20,15,Made up.\n")
    assert summarise_reservations(mcrisk.fit_stripes("s.csv").notices) == ["Made up."]


def collapse_rate(**building):
    return mcrisk.integrate(mcrisk.load(CASES / "fragility-table/house.toml", {"building": building})).collapse_rate


@pytest.mark.parametrize(
    ("key", "probabilities"),
    [({}, [0.001, 0.04, 0.3, 0.8]), ({"limit_state": "Slight_damage"}, [0.2, 0.7, 0.95, 0.999])],
)
def test_a_table_of_probabilities_is_a_fragility(key, probabilities):
    """The rate is the integral of the hazard, 1e-4 / level², over the rise of the probability."""
    levels, values = [0.05, 0.1, 0.3, 0.6, 1.2], [0, *probabilities]
    expected = sum(
        (values[i + 1] - values[i])
        / (levels[i + 1] - levels[i])
        * integrate.quad(lambda x: 1e-4 / x**2, *levels[i : i + 2])[0]
        for i in range(4)
    )
    assert collapse_rate(file=str(TABLE), no_damage_limit=0.05, **key) == approx(expected, rel=2e-3)


def test_a_table_as_it_comes():
    scenario = mcrisk.load(CASES / "fragility-table/house.toml")
    assert scenario.building.probabilities == (0.001, 0.04, 0.3, 0.8)
    assert "'Complete_damage', is taken as global collapse" in " ".join(scenario._notices)
    Path("t.csv").write_text("PGA (m/s2);P(collapse) (%)\n0;0\n5,88399;30\n0,980665;0,1\n2,941995;4\n11,76798;80\n")
    assert collapse_rate(file=str(Path("t.csv").absolute())) == approx(
        mcrisk.integrate(scenario).collapse_rate, rel=1e-3
    )


def test_tables_that_leave_a_doubt():
    with pytest.raises(mcrisk.InputError, match="needs no fit"):
        mcrisk.fit_stripes(TABLE)
    Path("t.csv").write_text("PGA (g),complete,slight\n0.1,0.001,0.2\n1,0.8,0.99\n")
    with pytest.raises(mcrisk.InputError, match="choose one with 'limit_state'"):
        collapse_rate(file=str(Path("t.csv").absolute()))
    Path("t.csv").write_text("PGA (g),slight,complete\n0.1,0.2,\n1,0.99,\n")
    with pytest.raises(mcrisk.InputError, match="'complete': has no probabilities"):
        collapse_rate(file=str(Path("t.csv").absolute()))
    with pytest.raises(mcrisk.InputError, match="name their column with 'response'"):
        fit("PGA (g),roof rotation\n0.1,0.002\n0.2,0.006\n0.25,0.005")
