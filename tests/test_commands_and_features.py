"""Every command honours every feature of a scenario, or names it in a notice or a refusal.

Each feature is added to a plain scenario, and the command is run on both. The feature is built to have a large
effect, which lies where a careless command would miss it: in the light middle branch of a logic tree, or in a middle
year of a period. Either the command's main results change, or a new message names the feature.
"""

import contextlib
import copy
import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import typer
from made_up_forecasts import write_tno

from mcrisk.cli import app
from mcrisk.cli.job import Job
from mcrisk.formats.package_data import bundled_folder
from mcrisk.scenario.scenario import build_hazard_model, vary

CLI = typer.main.get_command(app)
WITHOUT_SCENARIO = {"init", "validate", "fit forecast"}
LEAST_CHANGE = 0.01  # relative; more than the error of any integral here
SAYS_UNUSED = re.compile(r"\b(not|no|only|alone|first year|worst year|averaged)\b", re.IGNORECASE)

GMPE = "AkkarEtAlRhyp2014"
ZONE = {"name": "field", "point": [6.75, 53.33], "rate": 0.02, "b": 1, "m_min": 4.5, "m_max": 5.5, "depth": 6}
POLYGON = [[6.62, 53.27], [6.88, 53.27], [6.88, 53.39], [6.62, 53.39]]
FAULT = {"name": "near", "trace": [[6.72, 53.32], [6.78, 53.34]], "dip": 60, "rake": -90, "upper_depth": 0.5}
FAULT |= {"lower_depth": 4, "scaling": "WC1994", "magnitudes": [5.6], "rates": [0.01]}
STATE = {"name": "collapse", "volume_loss": 1, "share": 1, "p_death": 0.1}
HOUSE = {"median": 1.5, "dispersion": 0.4, "states": [STATE]}
OSCILLATOR = {"period": 0.3, "yield_level": 0.25, "hysteresis": "epp", "collapse_ductility": 4}
FORMULA = {"formula": "2 * x", "variables": {"x": {"distribution": "lognormal", "median": 0.5, "dispersion": 0.8}}}
WALLS = [{"name": "wall", "count": 2, "p_death": 0.1}]
PLAIN = {
    "site": {"lon": 6.747, "lat": 53.331, "vs30": 250},
    "hazard": {"imt": "SA(0.3)", "gmpe": GMPE, "zones": [ZONE]},
    "building": HOUSE,
}
STOCK = {"stock": {"file": "buildings.csv", "criterion_a": 1}, "typologies": {"house": HOUSE}}


@dataclass(frozen=True)
class Command:
    """A command line, the JSON paths of its main results, which are not random, and the sections that it needs.

    `of_period` is the path of a result over all the years of a period, where the main ones are of the worst year.
    """

    line: str
    results: str
    sections: dict = field(default_factory=dict)
    of_period: str | None = None

    @property
    def name(self):
        return " ".join(self.line.split()[: 2 if self.line.startswith("fit") else 1])


_ROUGH, _GRID = "--precision 0.3 --jobs 1", "--grid 6.74,53.32,6.78,53.34,2,2"
_EVENT = f"event s.toml --magnitude 5.5 --at 6.72,53.32 {_ROUGH}"
_RECORDS = "s.toml --library records --unit g --jobs 1"
_STRIPES = "--return-periods 100,300,1000,5000 --count 5 --periods 0.2,0.6 --max-scale 1000"
_ANALYSED = {"building": {"oscillator": OSCILLATOR, "states": [STATE]}}
_IN_PERIOD = "period.individual_risk.analytic"
COMMANDS = {
    "run": Command(f"run s.toml {_ROUGH}", "individual_risk.analytic", of_period=_IN_PERIOD),
    "hazard": Command(
        f"hazard s.toml --periods 0.3 --levels 0.3 {_ROUGH}", "return_levels collapse_disaggregation.rate"
    ),
    "hazard map": Command(f"hazard s.toml {_GRID} --jobs 1", "return_levels"),
    "targets": Command(
        "targets s.toml --individual-risk 0.001",
        "optimum.economic.median",
        {"costs": {"per_g": 1e4, "collapse": 1e5, "life": 5e6, "occupants": 2, "lifetime": 3}},
    ),
    "rule": Command(
        f"rule s.toml --dispersions 0.5 {_ROUGH}",
        "design_level delivered.individual_risk.analytic",
        of_period=f"delivered.{_IN_PERIOD}",
    ),
    "rule over sites": Command(
        f"rule s.toml {_GRID} --dispersions 0.5 {_ROUGH}",
        "before.risk_mean sites.*.risk_targeted_level",
        of_period=f"delivered.{_IN_PERIOD}",
    ),
    "calibrate": Command(f"calibrate s.toml {_ROUGH}", "value", of_period=f"confirmation.{_IN_PERIOD}"),
    "calibrate over sites": Command(
        f"calibrate s.toml {_GRID} {_ROUGH}", "value", of_period=f"confirmation.{_IN_PERIOD}"
    ),
    "study": Command(
        "study s.toml --samples 128 --jobs 1",
        "individual_risk.mean",
        {"uncertain": {"building.correlation": {"distribution": "uniform", "lower": 0, "upper": 0.01}}},
    ),
    "batch": Command(f"batch s.toml --out out {_ROUGH}", "row.individual_risk_analytic", of_period="row.period"),
    "stock": Command(f"stock s.toml {_ROUGH}", "expected_deaths.analytic", STOCK, "period.by_year.*.expected_deaths"),
    "event": Command(_EVENT, "death_probability.analytic expected_deaths.analytic"),
    "event on a stock": Command(_EVENT, "expected_deaths.analytic", STOCK),
    "records": Command(f"records {_RECORDS} {_STRIPES}", "stripes.*.level"),
    "analyse": Command(f"analyse {_RECORDS} --ida", "individual_risk.estimate", _ANALYSED),
    "fit catalogue": Command(
        "fit catalogue catalogue.csv --scenario s.toml --completeness 1.5",
        "zones.*.rate zones.*.b",
        {"hazard": PLAIN["hazard"] | {"zones": [ZONE | {"point": None, "polygon": POLYGON}]}},
    ),
    "fit stripes": Command("fit stripes stripes.csv --scenario s.toml", "curves.*.failure.rate.estimate"),
}


@dataclass(frozen=True)
class Feature:
    """How to add a feature to a scenario, and the words by which a message names it.

    The result is compared with that of the scenario which has only the feature named in `beside`, or none.
    A feature that `spares_worst_year` may change only the result over the period.
    """

    words: str
    add: Callable[[dict], None]
    beside: str | None = None
    spares_worst_year: bool = False


def tree(key, usual, other):
    """The first, the last and the heaviest branch all have the value of the plain scenario."""

    def add(scenario):
        branches = {"name": "set", "keys": [key], "values": [usual, other, usual], "weights": [0.45, 0.2, 0.35]}
        scenario["logic_tree"] = [branches]

    return add


def hazard_with(**keys):
    return lambda scenario: scenario["hazard"].update(keys)


def activity(*factors):
    return hazard_with(activity={"years": [2027, 2028, 2029], "factors": factors})


def building_with(**keys):
    """A stock's typology gets the same keys, so that the stock commands must honour them too."""

    def add(scenario):
        for building in (scenario["building"], *scenario.get("typologies", {}).values()):
            if keys.keys() & {"resistance", "oscillator"}:
                building.update(median=None, dispersion=None)
            building.update(keys)

    return add


def add_oscillator(scenario):
    building_with(oscillator=OSCILLATOR | {"yield_level": 0.5})(scenario)


def add_period(scenario):
    scenario["period"] = {"start": 2027, "years": 3}


def add_v7(scenario):
    scenario["hazard"].update(gmpe="GroningenV7", tables="v7")


def add_curve(scenario):
    scenario["hazard"] = {"imt": "SA(0.3)", "curve": {"levels": [0.1, 1], "rates": [1e-2, 1e-5]}}


def add_curve_tree(scenario):
    tree("hazard.curve.rates", [1e-2, 1e-5], [3e-2, 2e-4])(scenario)


def add_stiff_soil(scenario):
    scenario["site"]["vs30"] = 700


def add_stock(scenario):
    scenario.update(copy.deepcopy(STOCK))
    scenario["stock"]["file"] = "more-buildings.csv"


FEATURES = {
    "GMPE tree": Feature("tree of GMPEs|logic.tree", tree("hazard.gmpe", GMPE, "BooreEtAl2014")),
    "weighted GMPEs": Feature("tree of GMPEs|logic.tree", hazard_with(gmpe={GMPE: 0.8, "BooreEtAl2014": 0.2})),
    "source tree": Feature("tree of the sources|logic.tree", tree("hazard.zones.field.depth", 6, 1)),
    "building tree": Feature("tree of the building|logic.tree", tree("building.dispersion", 0.4, 1.2)),
    "consequence tree": Feature(
        "tree of the building|logic.tree|consequences", tree("building.states.collapse.p_death", 0.1, 0.9)
    ),
    "period": Feature(r"the period|period's|\[period\]", add_period, spares_worst_year=True),
    "activity": Feature("activity", activity(1, 8, 1), "period"),
    "activity outside the worst year": Feature("activity", activity(1, 8, 6), "activity", spares_worst_year=True),
    "fault": Feature(r"\bfaults?\b", hazard_with(faults=[FAULT])),
    "forecast": Feature("forecast", hazard_with(forecast={"file": "steady.h5"}), "period"),
    "later year of a forecast": Feature("forecast", hazard_with(forecast={"file": "peaked.h5"}), "forecast"),
    "formula": Feature("formula|resistance", building_with(resistance=FORMULA)),
    "oscillator": Feature("oscillator", add_oscillator),
    "falling objects": Feature("falling.objects", building_with(falling_objects=WALLS)),
    "V7": Feature("V7", add_v7),
    "hazard curve": Feature("curve", add_curve),
    "soil on a hazard curve": Feature("vs30", add_stiff_soil, "hazard curve"),
    "tree of hazard curves": Feature("curve|logic.tree", add_curve_tree, "hazard curve"),
    "motion factor": Feature("motion_factor", hazard_with(motion_factor=1.5)),
    "capacity factor": Feature(r"capacity_factor|\[building\]", building_with(capacity_factor=1.5)),
    "stock": Feature("stock", add_stock),
}


@dataclass(frozen=True)
class Outcome:
    """`results` is None if the command refused the scenario."""

    results: list[float] | None
    of_period: list[float]
    messages: frozenset[str]


class Runner:
    """Runs commands in one folder of input files, and remembers each outcome."""

    def __init__(self, folder):
        self.folder, self.outcomes = folder, {}

    def outcome(self, command_name, feature_name):
        if (command_name, feature_name) not in self.outcomes:
            command = COMMANDS[command_name]
            with contextlib.chdir(self.folder):
                Path("s.toml").write_text(tomli_w.dumps(without_none(scenario_for(command, feature_name))))
                self.outcomes[command_name, feature_name] = run(command)
        return self.outcomes[command_name, feature_name]

    def find_fault(self, command_name, feature_name):
        """Return what is wrong with the way in which a command treats a feature, or None."""
        feature = FEATURES[feature_name]
        before, after = self.outcome(command_name, feature.beside), self.outcome(command_name, feature_name)
        if after.results is not None and before.results is not None:
            in_other_years = feature.spares_worst_year and differ(before.of_period, after.of_period)
            if in_other_years or differ(before.results, after.results):
                return None
        if after.results is None and before.results is None and feature.beside:
            return self.find_fault(command_name, feature.beside)
        naming = [text for text in after.messages if re.search(feature.words, text, re.IGNORECASE)]
        if after.results is None:
            return None if naming else f"the refusal does not name it: {set(after.messages)}"
        if any(SAYS_UNUSED.search(text) for text in naming):
            return None
        return f"the results stay {after.results}, and no notice says why: {set(after.messages)}"


def scenario_for(command, feature_name):
    if feature_name is None:
        return json.loads(json.dumps(PLAIN | command.sections))
    feature = FEATURES[feature_name]
    scenario = scenario_for(command, feature.beside)
    feature.add(scenario)
    return scenario


def without_none(node):
    if isinstance(node, dict):
        return {key: without_none(value) for key, value in node.items() if value is not None}
    return [without_none(item) for item in node] if isinstance(node, list) else node


def run(command):
    stdout, stderr = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        CLI.main([*command.line.split(), "--json"], "mcrisk", standalone_mode=False)
    if not stdout.getvalue():
        return Outcome(None, [], frozenset([stderr.getvalue()]))
    document = json.loads(stdout.getvalue())
    if document.get("failures"):
        return Outcome(None, [], frozenset(document["failures"].values()))
    if command.name == "batch":
        (row,) = csv.DictReader(io.StringIO(Path(document["results"]).read_text("utf-8-sig")))
        document["row"] = row | {"period": row.get("period.individual_risk_analytic")}
    results = [number for path in command.results.split() for number in numbers_at(document, path.split("."))]
    assert results, f"the command gave none of {command.results}"
    of_period = numbers_at(document, command.of_period.split(".")) if command.of_period else []
    return Outcome(results, of_period, frozenset(document["notices"]))


def numbers_at(node, path):
    if node is None:
        return []
    if isinstance(node, list):
        return [number for item in node for number in numbers_at(item, path[1:])]
    return numbers_at(node.get(path[0]), path[1:]) if path else [float(node)]


def differ(before, after):
    return len(before) != len(after) or not np.allclose(before, after, rtol=LEAST_CHANGE, atol=0)


def write_inputs(folder, v7_folder):
    with contextlib.chdir(folder):
        for name, factors in {"steady.h5": (1, 1, 1), "peaked.h5": (1, 8, 1)}.items():
            Path(write_tno(m_max=(5.5,), factors=factors, step=6000)["file"]).rename(name)
    (folder / "v7").symlink_to(v7_folder)
    (folder / "catalogue.csv").write_bytes((bundled_folder() / "catalogue.csv").read_bytes())
    (folder / "stripes.csv").write_text("SA(0.3) (g),records,collapses\n0.5,20,2\n1,20,9\n2,20,18\n")
    for name, count in {"buildings.csv": 2, "more-buildings.csv": 5}.items():
        (folder / name).write_text(f"id,lon,lat,vs30,typology,occupants,count\na,6.747,53.331,250,house,2,{count}\n")
    (folder / "records").mkdir()
    times = np.arange(200) * 0.01
    for seed in range(8):
        noise = np.random.default_rng(seed).normal(0, 0.1, len(times))
        np.savetxt(folder / f"records/noise{seed}.txt", np.column_stack([times, noise]), "%.5f")


@pytest.fixture(scope="module")
def runner(tmp_path_factory, v7_folder):
    folder = tmp_path_factory.mktemp("features")
    write_inputs(folder, v7_folder)
    with pytest.MonkeyPatch.context() as patch:  # two savings of time, which change no result that is compared
        patch.setattr(Job, "open_folder", lambda self: None)  # the report that a batch writes
        patch.setattr("mcrisk.studies.propagation._ON_EXPANSION", 256)
        yield Runner(folder)


def command_names(group, prefix=""):
    for name, command in group.commands.items():
        yield from command_names(command, f"{name} ") if hasattr(command, "commands") else [prefix + name]


def test_every_command_is_listed_here():
    assert set(command_names(CLI)) == {command.name for command in COMMANDS.values()} | WITHOUT_SCENARIO


@pytest.mark.parametrize("name", sorted(WITHOUT_SCENARIO))
def test_a_command_that_is_left_out_takes_no_scenario(name):
    command = CLI
    for word in name.split():
        command = command.commands[word]
    assert not [parameter for parameter in command.params if "scenario" in parameter.name]


@pytest.mark.medium
@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_honours_a_feature_or_names_it(runner, command, feature):
    plain = runner.outcome(command, None)
    assert plain.results, plain.messages
    if fault := runner.find_fault(command, feature):
        pytest.fail(fault, pytrace=False)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("command", "feature", "target", "careless"),
    [
        ("hazard map", "source tree", "assessment.hazard_map.build_hazard_model", "first branch"),
        ("calibrate over sites", "activity", "rules.region.sites.find_timeline", "no period"),
        ("targets", "activity outside the worst year", "rules.lifetime.discount_weights", "worst year"),
        ("hazard map", "falling objects", "assessment.hazard_map.unused_sections", "no notice"),
    ],
)
def test_a_careless_command_is_found(runner, monkeypatch, command, feature, target, careless):
    stand_ins = {
        "first branch": lambda scenario: build_hazard_model(vary(scenario, {"logic_tree": None})),
        "no period": lambda scenario: None,
        "worst year": lambda costs, years: np.eye(years)[1],
        "no notice": lambda *_: [],
    }
    monkeypatch.setattr(f"mcrisk.{target}", stand_ins[careless])
    assert "no notice says why" in Runner(runner.folder).find_fault(command, feature)
