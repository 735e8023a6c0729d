"""What the samplers promise: honest intervals, the same bits everywhere, and exact thinning."""

import os
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import MCRISK, POINT_ZONE, assert_within_errors, cli, cli_json, on_curve, on_zone

import mcrisk
from mcrisk.assessment import case
from mcrisk.building.risk_metrics import metrics_by_name
from mcrisk.hazard.ground_motion.site_motion import Residual
from mcrisk.simulation.direct import capacities, kernel
from mcrisk.simulation.direct import sampler as direct
from mcrisk.simulation.earthquakes.population import build_population
from mcrisk.simulation.streams import Streams, _sobol_basis

SEEDS = 200
# A binomial count of covering intervals leaves this range once in a thousand times.
COVERED = stats.binom(SEEDS, 0.95).interval(0.999)
WEAK = {"building.median": 0.15}


def covered(scenario, **options):
    exact, results = (
        metrics_by_name(mcrisk.integrate(scenario)),
        [mcrisk.simulate(scenario, seed=seed, jobs=1, **options) for seed in range(SEEDS)],
    )
    names = ("collapse_probability", "individual_risk", "volume_loss")
    return results, [
        sum(getattr(r, name).ci95[0] <= exact[name] <= getattr(r, name).ci95[1] for r in results) for name in names
    ]


@pytest.mark.slow
def test_importance_intervals_cover_with_the_stopping_rule():
    zone = POINT_ZONE | {"point": None, "polygon": [[-0.1, -0.1], [0.2, -0.1], [0.1, 0.2]]}
    scenario = on_zone({"median": 0.3, "dispersion": 0.1}, zone, truncation=2)
    results, counts = covered(scenario, precision=0.002)
    assert all(COVERED[0] <= count <= COVERED[1] for count in counts), counts
    assert len({result.samples for result in results}) > 5  # the rule did decide when to stop
    assert all(r.individual_risk.std_error <= 0.002 * r.individual_risk.estimate for r in results)


@pytest.mark.slow
def test_direct_intervals_cover_with_the_stopping_rule(monkeypatch):
    monkeypatch.setattr(direct, "_EARTHQUAKES_IN_BLOCK", 1500)  # so that it takes several blocks to stop
    results, counts = covered(on_zone({"median": 0.3, "dispersion": 0.5}), method="direct", precision=0.07)
    assert all(COVERED[0] <= count <= COVERED[1] for count in counts), counts
    assert len({result.years for result in results}) > 1


@pytest.mark.medium
def test_importance_goes_on_until_it_has_the_precision(flagship):
    result = mcrisk.run(flagship, precision=1e-4)
    assert result.samples > 32 * 2**14
    assert result.individual_risk.std_error <= 1e-4 * result.individual_risk.estimate
    assert_within_errors(result.individual_risk, slack=0)


@pytest.mark.medium
@pytest.mark.parametrize("options", [{"precision": 0.001}, {"years": 6e7}, {"method": "direct", "precision": 0.03}])
def test_same_bits_on_any_number_of_workers(flagship, options):
    one, *others = (mcrisk.run(flagship, jobs=jobs, **options).to_dict() for jobs in (1, 2, 5))
    assert others == [one, one]
    assert mcrisk.run(flagship, seed=1, **options).to_dict()["individual_risk"] != one["individual_risk"]


def test_blocks_have_distinct_streams():
    firsts = {
        Streams(seed, part).generator(block).random() for seed in range(3) for part in range(3) for block in range(20)
    }
    assert len(firsts) == 180


@pytest.mark.slow
def test_same_bits_on_a_generic_processor_with_no_cache(tmp_path):
    """No folder can hold Numba's cache here, as in a read-only installation."""
    arguments = ["run", "groningen", "--years", "3e7"]
    (blocked := tmp_path / "file").touch()
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(blocked / "cache")}
    environment["NUMBA_CACHE_LOCATOR_CLASSES"] = "UserProvidedCacheLocator"
    done = subprocess.run([*MCRISK, *arguments, "--json"], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout == cli(*arguments, "--json").stdout
    assert "Compiling" in done.stderr


def test_kernel_is_xoshiro128_plus_plus():
    def reference(s):
        def rotate(x, k):
            return (x << k | x >> 32 - k) % 2**32

        word, t = (rotate((s[0] + s[3]) % 2**32, 7) + s[0]) % 2**32, (s[1] << 9) % 2**32
        for target, other in [(2, 0), (3, 1), (1, 2), (0, 3)]:
            s[target] ^= s[other]
        s[2], s[3] = s[2] ^ t, rotate(s[3], 11)
        return word

    known = [1, 2, 3, 4]
    assert [reference(known) for _ in range(3)] == [641, 1573767, 3222811527]
    state = np.random.default_rng(0).integers(2**32, size=(4, kernel.LANES), dtype=np.uint32)
    lanes, years = state.T.tolist(), 3 * kernel.LANES - 5
    expected = [
        [year, reference(lanes[year % kernel.LANES]), reference(lanes[year % kernel.LANES])] for year in range(years)
    ]
    for limit in (2**32 - 1, 2**27):
        found = np.empty((years, 3), np.int64)
        kept = kernel.compile_screening()(state.ravel().copy(), years, limit, found)
        assert found[:kept].tolist() == [row for row in expected if (row[1] >> 16) * (row[2] >> 16) <= limit]
    assert kernel.compile_screening()(state.ravel(), years, 2**32 - 1, found[:10]) == -1


@pytest.fixture(params=["compiled", "numpy"])
def _either_screen(request, monkeypatch):
    monkeypatch.setattr(direct, "_MAX_YEARS_WITHOUT_KERNEL", 0 if request.param == "compiled" else 10**7)


@pytest.mark.medium
@pytest.mark.usefixtures("_either_screen")
def test_thinning_changes_nothing_in_distribution():
    model = case.build_case(mcrisk.load("groningen", {"building.median": 0.1, "building.correlation": 0.4}))
    pool, tables, results = build_population(model.hazard_model(), model.site), [], []
    for seed, thin in enumerate([True, False]):
        blocks = []
        sampled = direct.sample_years(
            pool, model.structure, Streams(seed), 100_000, on_collapses=blocks.append, thin=thin
        )
        tables.append(pd.concat(map(pd.DataFrame, blocks)))
        results.append(metrics_by_name(sampled.metrics))
    for column in ("magnitude", "distance", "epsilon", "motion", "capacity"):
        assert stats.ks_2samp(tables[0][column], tables[1][column]).pvalue > 0.001
    for a, b in zip(results[0].values(), results[1].values(), strict=True):
        assert abs(a.estimate - b.estimate) < 4 * np.hypot(a.std_error, b.std_error)


def test_normal_tails_to_six_sigma():
    scores = np.linspace(-6, 8, 57)
    assert Residual().inverse_survival(stats.norm.sf(scores)) == approx(scores, abs=1e-7)
    assert Residual(3).survival(scores) == approx(stats.truncnorm(-3, 3).sf(scores), abs=1e-12)
    structure = case.build_case(on_curve({"median": 1, "dispersion": 1})).structure
    assert capacities.draw_variates(structure, stats.norm.cdf(-scores), np.random.default_rng(0))[0] == approx(
        -scores, abs=1e-6
    )


@pytest.mark.medium
@pytest.mark.usefixtures("_either_screen")
def test_direct_reaches_six_sigma_of_the_residual():
    zone = {"name": "z", "point": [0, 0], "magnitudes": [5], "rates": [1e6], "depth": 5}
    scenario = on_zone({"median": np.exp(6 - 3), "dispersion": 0}, zone, gmpe=lambda **_: (-3.0, 1.0))
    assert_within_errors(mcrisk.simulate(scenario, years=1e7).collapse_rate, 1e6 * stats.norm.sf(6))


def test_direct_refuses_a_gmpe_that_its_table_misses():
    def spiky(*, magnitude, **_):
        return -3 + 2.0 * (np.abs(magnitude - 5.025) < 0.01), 0.6

    with pytest.raises(mcrisk.McriskError, match="too narrow"):
        mcrisk.simulate(on_zone({"median": 0.1, "dispersion": 0.3}, gmpe=spiky), years=1e6)


def test_no_failure_seen_gives_an_upper_bound(flagship):
    found = mcrisk.run(flagship, years=100)
    assert (found.individual_risk.estimate, found.individual_risk.std_error) == (0, None)
    assert found.individual_risk.ci95 == approx((0, 1 - 0.025 ** (1 / 100)))
    assert (found.verdict, found.agrees) == ("does not meet", True)  # by the integral


@pytest.mark.slow
def test_table_of_collapse_years():
    result = cli_json("run", "groningen", "--set", "building.median=0.15", "--years", "3e5", "--out", "out")
    rows = pd.read_csv("out/collapses.csv")
    assert list(rows) == "year zone magnitude distance epsilon motion capacity state volume_loss death".split()  # noqa: SIM905
    assert (rows.year.diff().dropna() > 0).all() and rows.year.between(1, 3e5).all()
    assert (rows.motion >= rows.capacity).all() and set(rows.zone) == {"north", "south"}
    sums = [len(rows), rows.volume_loss.sum(), rows.death.sum(), (rows.state == "CS2").sum()]
    figures = [result[name] for name in ("collapse_probability", "volume_loss", "individual_risk_lower")] + [
        result["states"]["CS2"]
    ]
    assert sums == approx([3e5 * figure["estimate"] for figure in figures])


def test_disagreement_is_loud(monkeypatch):
    integrate = case.integrate_risk
    monkeypatch.setattr(
        case, "integrate_risk", lambda *a: replace(integrate(*a), collapse_rate=1.01 * integrate(*a).collapse_rate)
    )
    result = cli("run", "groningen")
    assert "WARNING: SIMULATION AND INTEGRATION DISAGREE: collapse_rate" in result.stderr
    assert "Do not rely on this" in result.stdout


def test_scrambled_points_keep_the_strata_of_scipys():
    """Every box that SciPy's plain set fills evenly is filled as evenly after our scrambling."""
    plain, ours = stats.qmc.Sobol(12, scramble=False).random(256), Streams(1).sobol(range(1), 256, 12)

    def occupied(points, i, j, bits):
        return len(np.unique(np.floor(points[:, [i, j]] * [2**bits, 2 ** (8 - bits)]), axis=0))

    boxes = [(i, j, bits) for i in range(12) for j in range(i) for bits in (0, 3, 4, 8)]
    assert [occupied(ours, *box) for box in boxes] == [occupied(plain, *box) for box in boxes]


def test_each_scrambled_point_is_uniform():
    points = Streams(2).sobol(range(3000), 16, 2)[5::16]
    for values in (points[:, 0], points[:, 1] * 2**20 % 1, points.sum(axis=1) % 1):
        assert stats.kstest(values, "uniform").pvalue > 1e-3


@pytest.mark.parametrize(("points", "dimensions"), [(512, 9), (2**14, 100), (2**15, 3), (64, 120)])
def test_the_table_of_sobol_points_is_scipys(points, dimensions):
    digits = _sobol_basis(points, dimensions)
    expected = stats.qmc.Sobol(dimensions, scramble=False).random(points)[2 ** np.arange(len(digits))]
    assert (digits @ 0.5 ** np.arange(1, len(digits) + 1) == expected).all()


def test_events_at_the_surface_take_no_more_samples():
    zone = {"name": "z", "polygon": [[-0.1, -0.1], [0.1, -0.1], [0.1, 0.1], [-0.1, 0.1]], "rate": 12, "b": 1.2}
    zone |= {"m_min": 1, "m_max": 3, "depth": 0}
    found = mcrisk.run(on_zone({"median": 3, "dispersion": 0.1}, zone, gmpe="DostEtAl2004"))
    assert found.agrees and found.samples < 200_000
