import math
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import DATA, cli, cli_json, needs_data, on_zone

import mcrisk
from mcrisk.building.lognormal_fit import fit_lognormal
from mcrisk.building.oscillator import Oscillator
from mcrisk.building.stripes import Counts
from mcrisk.core.parallel import Workers
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.dynamics.response_spectra import spectral_level
from mcrisk.dynamics.responses import collapses_under, peaks_under
from mcrisk.fits.failure_rates import lognormal_rates
from mcrisk.formats.package_data import bundled_folder
from mcrisk.formats.records.library import read_library
from mcrisk.hazard.ground_motion.period_correlation import correlation
from mcrisk.hazard.ground_motion.records import Record

FOLDER, MADE_UP = DATA / "dynamics", bundled_folder() / "made-up-records"
PEAK_05 = {"period": 0.5, "yield_level": 0.25, "cap_ductility": 4, "cap_ratio": 1.15, "zero_ductility": 10}


def checks(name):
    return pd.read_csv(FOLDER / f"checks/{name}.csv")


@pytest.fixture(scope="module")
def waveforms(tmp_path_factory):
    folder = tmp_path_factory.mktemp("esm")
    zipfile.ZipFile(FOLDER / "records/esm_waveforms.zip").extractall(folder)
    return folder


def test_one_rupture_gives_bakers_spectrum():
    def gmpe(*, imt, magnitude):
        return {"SA(0.5)": (-2.0, 0.6), "SA(0.2)": (-1.0, 0.7)}[imt]

    zone = {"name": "z", "point": [0.05, 0], "magnitudes": [6], "rates": [0.01], "depth": 5}
    found = mcrisk.hazard_curve(on_zone(zone=zone, imt="SA(0.5)", gmpe=gmpe), periods=[0.2, 0.5], conditional=True)
    spectrum, epsilon, rho = found.conditional_spectra[0], stats.norm.isf(1 / 4.75), 0.670889
    assert spectrum.median == approx([math.exp(-1 + rho * 0.7 * epsilon), math.exp(-2 + 0.6 * epsilon)], rel=1e-4)
    assert spectrum.dispersion == approx([0.7 * math.sqrt(1 - rho**2), 0], abs=1e-5)


@pytest.mark.medium
@pytest.mark.parametrize("name", ["fault", "forecast"])
def test_conditional_spectra_add_up_to_the_hazard_at_another_period(name):
    scenario, years = mcrisk.load(name, {"hazard.imt": "SA(0.5)", "hazard.truncation": None}), np.geomspace(2, 1e7, 60)
    found = mcrisk.hazard_curve(scenario, periods=[0.7], return_periods=[*years, 2475], conditional=True, precision=0.1)
    level, spectra = found.spectrum[0].levels[-1], found.conditional_spectra[:-1]
    above = [stats.norm.cdf(math.log(each.median[0] / level) / each.dispersion[0]) for each in spectra]
    assert -np.trapezoid(above, [1 / each.return_period for each in spectra]) == approx(1 / 2475, rel=0.06)


@pytest.mark.medium
@needs_data
def test_conditional_spectra_against_an_independent_quadrature():
    for row in checks("correlation").itertuples():
        assert correlation([row.t1, row.t2])[0, 1] == approx(row.rho, abs=1e-7)
    for name, rows in checks("conditional_spectrum").groupby("gmpe"):
        gmpe = {"AkkarEtAlRhyp2014": 0.6, "Atkinson2015": 0.4} if "+" in name else name
        options = {"periods": rows.period.unique(), "return_periods": rows.return_period.unique(), "precision": 0.1}
        found = mcrisk.hazard_curve(mcrisk.load("groningen", {"hazard.gmpe": gmpe}), conditional=True, **options)
        table = pd.DataFrame(found._tables()["conditional_spectra"])
        assert table["median (g)"].tolist() == approx(rows.median_g.tolist(), rel=5e-3)
        assert table.dispersion.tolist() == approx(rows.sigma_ln.tolist(), rel=5e-3, abs=1e-4)
    for years, rows in checks("conditional_covariance").groupby("return_period"):
        options = {"periods": rows.period.tolist(), "return_periods": [years], "precision": 0.1}
        (spectrum,) = mcrisk.hazard_curve(mcrisk.load("groningen"), conditional=True, **options).conditional_spectra
        assert np.array(spectrum.covariance) == approx(rows.iloc[:, 2:].to_numpy(), rel=5e-3, abs=1e-4)


@needs_data
@pytest.mark.parametrize("pool", ["esm_spectra", "esm_waveforms", "p695"])
@pytest.mark.slow
def test_selection_is_as_good_as_the_published_method(flagship, waveforms, pool):
    library = {"esm_spectra": FOLDER / "flatfiles/esm_spectra.csv", "p695": FOLDER / "records/p695"}.get(
        pool, waveforms
    )
    for (count, scale), rows in checks("selection_quality").query("pool == @pool").groupby(["n", "max_scale"]):
        found = mcrisk.records(
            flagship, library, return_periods=rows.return_period.tolist(), count=count, max_scale=scale, unit="g"
        )
        assert [stripe.candidates for stripe in found.stripes] == approx(rows.eligible.tolist(), abs=1)
        assert all(stripe.misfit <= 1.01 * best for stripe, best in zip(found.stripes, rows.sse_median, strict=True))
        if pool == "p695":
            assert not found.matches and found.stripes[0].worst_factor > 3.5


@pytest.mark.slow
@needs_data
def test_the_responses_and_the_fit_of_a_given_selection(flagship, waveforms):
    rows, library = checks("chain_stripes"), {record.name: record for record in read_library(waveforms, "g")}
    scales = {library[name]: own.scale.tolist() for name, own in rows.groupby("record")}
    for record, peaks in peaks_under(Oscillator(**PEAK_05).spring, scales, RunContext(Workers())).items():
        rows.loc[rows.record == record.name, "ours"] = peaks
    assert rows.ours.tolist() == approx(rows.peak_m.tolist(), rel=0.01)
    stripes = rows.assign(fell=np.isinf(rows.ours)).groupby("sa_g").fell
    fit = fit_lognormal(
        Counts(stripes.sum().index.to_numpy(), stripes.size().to_numpy(), stripes.sum().to_numpy()).capacities
    )
    found = math.exp(fit.ln_median), fit.dispersion, lognormal_rates(flagship, fit).rate.estimate
    assert found == approx(tuple(checks("chain_fits").iloc[0, 4:]), rel=0.01)


@pytest.mark.slow
def test_the_written_records_are_at_their_level_and_fit_stripes_reads_the_results():
    common = "pushover", "--library", MADE_UP
    chosen, analysed = cli_json("records", *common, "--out", "set"), cli_json("analyse", *common, "--out", "ours")
    table, spring = pd.read_csv("set/records.csv"), mcrisk.load("pushover").building.oscillator.spring
    records = [Record(row.file, row.dt, np.loadtxt(f"set/{row.file}")) for row in table.itertuples()]
    assert [spectral_level(record, 0.3) for record in records] == approx(table["SA(0.3) (g)"].tolist(), rel=1e-5)
    assert len(table) == sum(len(stripe["records"]) for stripe in chosen["stripes"]) == 200
    table["response"] = np.concatenate(list(peaks_under(spring, {each: [1.0] for each in records}, SERIAL).values()))
    table.to_csv("filled.csv", index=False)
    for file in ("filled.csv", "ours/responses.csv"):
        fit = cli_json("fit", "stripes", file)
        (notice,) = fit["notices"]
        assert fit["curves"][0]["median"] == approx(analysed["median"]) and "records are made up" in notice


@pytest.mark.slow
@pytest.mark.parametrize("ida", [False, True])
def test_the_printed_building_gives_the_same_risk(ida):
    scenario = mcrisk.load("pushover", {"building.falling_objects": [{"name": "wall", "p_death": 0.02}]})
    plain, found = (mcrisk.analyse(scenario, MADE_UP, ida=ida, modelling_dispersion=x) for x in (0, 0.3))
    pasted = mcrisk.integrate(mcrisk.load("pushover", tomllib.loads(found.toml)))
    assert found.dispersion == approx(math.hypot(plain.dispersion, 0.3))
    assert found.individual_risk.estimate == approx(pasted.individual_risk, rel=1e-3)
    assert found.failure.rate.estimate == approx(pasted.collapse_rate, rel=1e-3)
    assert found.individual_risk.ci95[0] < found.individual_risk.estimate < found.individual_risk.ci95[1]
    assert mcrisk.analyse(scenario, MADE_UP, ida=ida, jobs=1).to_dict() == plain.to_dict()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "pushover"], "run 'mcrisk analyse'"),
        (["analyse", "groningen", "--library", MADE_UP], "building.oscillator: is missing"),
        (["analyse", "pushover", "--library", MADE_UP, "--ida", "--count", 5], "--count: is for stripes"),
        (["analyse", "pushover", "--library", MADE_UP, "--return-periods", "2,5"], "no record gave collapse"),
        (["analyse", "pushover", "--library", "flat.csv", "--ida"], "spectra alone"),
        (["records", "pushover", "--library", "flat.csv"], "no spectra at 0.06 s"),
        (["records", "knmi2013", "--library", MADE_UP], "hazard"),
        (["hazard", "knmi2013", "--conditional"], "needs sources"),
        (["hazard", "groningen", "--conditional", "--grid", "6,53,7,54,2,2"], "--conditional"),
    ],
)
def test_refusals(arguments, cause):
    Path("flat.csv").write_text("record,SA(0.2) (g),SA(0.3) (g),SA(1) (g)\na,1,1,1\n")
    assert cause in cli(*arguments, status=2).stderr


@pytest.mark.medium
@needs_data
@pytest.mark.parametrize(("name", "expected"), [("MUR-CL99_LWAL-DNO_H1", 1.32), ("MUR-CL99_LWAL-DNO_H2", 1.09)])
def test_from_a_published_capacity_curve(name, expected):
    """Against a separate program's analysis of the same backbone, which does not resample the coarse records."""
    building = {"oscillator": {"pushover": str(FOLDER / f"capacity/{name}_capacity.csv")}}
    spring = mcrisk.load("pushover", {"building": building}).building.oscillator.spring
    collapses = collapses_under(spring, read_library(FOLDER / "records/p695", "g"), 0.3, RunContext(Workers()))
    assert stats.gmean([collapse.level for collapse in collapses]) == approx(expected, rel=0.01)
