"""Scenario files, `--set`, and what bad input is told."""

import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import MCRISK, ROOT, cli, cli_json

import mcrisk
from mcrisk.core.result import plain
from mcrisk.formats.scenarios.bundled import bundled_scenarios

FLAGSHIP = (ROOT / "scenarios/groningen.toml").read_text()
NORTH = "[[6.62, 53.27], [6.88, 53.27], [6.88, 53.39], [6.62, 53.39]]"
STATES = '[[building.states]]\nname = "a"\nvolume_loss = 1\np_death = 0.1\nshare = 0.9\n'


@pytest.mark.medium
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dispersion", "dispersoin", "building.dispersoin: unknown key 'dispersoin'; did you mean 'dispersion'?"),
        ("[hazard]", "[hazzard]", "did you mean 'hazard'?"),
        ("rate = 12", "rate = -12", "hazard.zones.north.rate: must be greater than or equal to 0, got -12"),
        ("rate = 12", "rate = nan", "hazard.zones.north.rate: must be a finite number"),
        ("rate = 12", 'rate = "12"', "must be a number, without quotes"),
        ("rate = 12", "rate = true", "must be a number"),
        ("rate = 12", "rate = 12\na = 2", "give exactly one of rate, a, rates; rate and a are given"),
        ("m_max = 5.0", "m_max = 1.0", "hazard.zones.north.m_max: must be above m_min (1.5)"),
        (
            NORTH,
            "[[6.62, 53.27], [6.88, 53.39], [6.88, 53.27], [6.62, 53.39]]",
            "zones.north.polygon: crosses itself; list",
        ),
        (NORTH, "[[6, 53], [6, 53.1], [6, 53.2]]", "zones.north.polygon"),
        ("SA(0.5)", "SA(7.0)", "hazard.imt: AkkarEtAlRhyp2014 has no SA(7.0); it gives PGA and SA(0.01) to SA(4.0)"),
        ("SA(0.5)", "PGV", "hazard.imt: 'PGV' is not an acceleration"),
        ("AkkarEtAlRhyp2014", "Atkinson", "did you mean 'Atkinson2015'?"),
        ("vs30 = 200", "", "site.vs30: is missing"),
        ("lat = 53.331", "lat = 533.31", "site.lat: must be less than or equal to 90"),
        ('"south"', '"north"', "the name 'north' is used 2 times"),
        (
            "depth = 3",
            "depths = [[3, 0.5], [5, 0.6]]",
            "zones.north.depths: the weights sum to 1.1; they must sum to 1",
        ),
        ("[[building.falling_objects]]", f"{STATES}[[building.falling_objects]]", "building"),
        ("p_death = 0.01\n", f"p_death = 0.01\n{STATES}", "building.states: the shares sum to 0.9; they must sum to 1"),
        ("dispersion = 0.6", "dispersion = 0.6\nmedian = 2", "median and design are given"),
        ("dispersion = 0.6", "dispersion = 0,6", "write decimals with a point"),
        (
            "return_period = 2475",
            "return_period = 0.01",
            "building.design: no motion has a return period of 0.01 years",
        ),
        ("format = 1", "format = 2", "format: 2 is newer than this mcrisk reads"),
        ("[hazard]", '[hazard]\nsource_model = "gone.xml"', "hazard.source_model: no such file: gone.xml"),
    ],
)
def test_bad_scenario(old, new, message):
    Path("bad.toml").write_text(FLAGSHIP.replace(old, new))
    result = cli("run", "bad.toml", status=2)
    assert result.stderr.startswith("Error: bad.toml: ") and message in result.stderr
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run gone.toml", "gone.toml: no such file"),
        ("run groningn", "did you mean 'groningen'?"),
        ("run town", "site: is missing; use 'mcrisk stock'"),
        ("run groningen --set building", "--set: must be NAME=VALUE"),
        ("run groningen --set hazard.zones.east.b=1", "unknown item 'east'"),
        ("run groningen --set site.lon.x=1", "'site.lon' is a value"),
        ("run groningen --set building.median=1 --set building.mean=1", "median and mean are given"),
        ("run groningen --precision 0", "--precision: must be"),
        ("run groningen --precision nan", "--precision: must be"),
        ("run groningen --years 1.5", "--years: must be a whole number"),
        ("run groningen --years inf", "--years: must be a whole number"),
        ("run groningen --years 10 --method importance", "--years: goes with method 'direct'"),
        ("run groningen --method drect", "did you mean 'direct'?"),
        ("run groningen --jobs 0", "--jobs: must be 1 or more"),
        ("run groningen --seed -1", "--seed: must be"),
        ("run groningen --branches", "--branches: needs a logic tree"),
        ("hazard groningen --levels 0.1,x", "--levels: must be numbers"),
        ("hazard groningen --levels -1", "--levels: must be"),
        ("hazard groningen --grid 1,2,3", "--grid: must be"),
        ("hazard knmi2013 --grid 6,53,7,54,3,3", "a map needs zones"),
        ("study groningen", "uncertain: needs"),
        ("stock groningen", "stock: is missing"),
        ("targets groningen", "costs: is missing"),
        ("validate nothing", "unknown case"),
    ],
)
def test_bad_command(command, message):
    assert message in cli(*command.split(), status=2).stderr


def test_set():
    changes = [
        "hazard.zones.south.b=1.1",
        "hazard.zones.1.depths=[[3, 1]]",
        "building.states.CS1.p_death=0.2",
        "hazard.imt=PGA",
        "building.median=2",
    ]
    result = cli("run", "groningen", "--json", *(f"--set={change}" for change in changes))
    assert "building.median replaces the scenario's building.design" in result.stderr
    found = cli_json("run", "groningen", *(f"--set={change}" for change in changes))["scenario"]
    assert (found["hazard"]["zones"][1]["b"], found["hazard"]["zones"][0]["depths"]) == (1.1, [[3, 1]])
    assert [state["p_death"] for state in found["building"]["states"]] == [0.2, 0.3, 0.5]
    assert (found["hazard"]["imt"], found["building"]["median"], "design" in found["building"]) == ("PGA", 2, False)


def test_json_has_its_promised_keys():
    found = cli_json("run", "groningen")
    assert (found["format"], found["version"], found["seed"], found["meets_target"]) == (
        1,
        mcrisk.__version__,
        9998,
        False,
    )
    names = [
        "collapse_probability",
        "collapse_rate",
        "volume_loss",
        *(f"individual_risk{end}" for end in ("", "_lower", "_upper")),
    ]
    for value in [*(found[name] for name in names), found["states"]["CS1"]]:
        assert list(value) == ["estimate", "std_error", "ci95", "analytic"]
    assert {"beta", "alpha_r", "alpha_s", "return_period", "fractile"} <= found["form"].keys()
    assert mcrisk.run(mcrisk.load(found["scenario"])).to_dict() == found


@pytest.mark.medium
@pytest.mark.parametrize("name", sorted(bundled_scenarios().keys() - {"groningen-v7", "region-v7"}))
def test_init_copies_a_scenario_with_its_data(name):
    assert name in cli("init").stdout
    cli("init", name)
    copy, bundled = (json.dumps(plain(mcrisk.load(source))) for source in (f"{name}.toml", name))
    assert re.sub('"(file|job)": "[^"]*"', "", copy) == re.sub('"(file|job)": "[^"]*"', "", bundled)


def test_init_overwrites_nothing():
    Path("town.csv").write_text("mine")
    assert "already exists" in cli("init", "town", status=2).stderr
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("town.csv", "mine")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_saved_by_notepad(encoding, flagship):
    Path("s.toml").write_bytes(FLAGSHIP.replace("House", "Café").replace("\n", "\r\n").encode(encoding))
    found = mcrisk.load("s.toml")
    assert found.name.startswith("Café") and (found.hazard, found.building) == (flagship.hazard, flagship.building)


def keys_of(node, prefix=""):
    items = node.items() if isinstance(node, dict) else enumerate(node, 1) if isinstance(node, list) else ()
    return [key for name, item in items for key in (f"{prefix}{name}", *keys_of(item, f"{prefix}{name}."))]


VALUES = st.recursive(
    st.floats() | st.integers(-5, 5) | st.floats(0, 1) | st.booleans() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["file", "name", "median", "x"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=200)
@given(st.data(), st.sampled_from(["groningen", "knmi2013", "rintc"]), VALUES)
@pytest.mark.slow
def test_any_change_gives_a_valid_result_or_an_input_error(data, name, value):
    key = data.draw(st.sampled_from(keys_of(plain(mcrisk.load(name)))))
    try:
        found = mcrisk.integrate(mcrisk.load(name, {key: value}))
    except mcrisk.InputError as error:
        assert error.problem
    else:
        assert 0 <= found.individual_risk <= 1


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mcrisk", "--help"], capture_output=True, text=True, check=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded and not loaded & {"numpy", "scipy", "pandas", "pydantic", "numba", "matplotlib", "shapely"}


def test_public_names():
    assert all(getattr(mcrisk, name).__doc__ for name in mcrisk.__all__)


@pytest.mark.slow
def test_ctrl_c_stops_cleanly():
    command = [*MCRISK, "run", "groningen", "--years", "1e13", "--out", "out"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while process.poll() is None and not any(path.stat().st_size for path in Path().glob("out/*.tmp")):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        message = process.communicate(timeout=60)[1]
    assert (process.returncode, message.splitlines()[-1]) == (130, "Stopped.")
    assert "Traceback" not in message and not list(Path("out").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("run groningen", "sweep uncertain rule costs"),
        ("calibrate groningen --solve return-period", "sweep uncertain costs"),
        ("rule groningen", "sweep uncertain costs"),
        ("targets groningen", "sweep uncertain rule"),
        ("study groningen", "sweep rule costs"),
        ("batch groningen --out out", "uncertain rule costs"),
        ("hazard groningen --periods 0 --precision 0.1", "sweep uncertain rule costs"),
        ("hazard groningen --grid 6,53,7,54,2,2", "building sweep uncertain rule costs"),
        ("stock town --precision 0.2 --set site={lon=6,lat=53,vs30=200}", "site sweep uncertain rule costs"),
    ],
)
def test_a_section_that_a_command_does_not_use_gets_a_notice(command, unused):
    sections = [
        "sweep.building.dispersion=[0.5]",
        "uncertain.building.dispersion={distribution='uniform', lower=0.5, upper=0.6}",
        "rule.fractile=0.05",
        "costs={per_g=1, collapse=10}",
    ]
    notices = cli(*command.split(), *(f"--set={section}" for section in sections)).stderr
    assert sorted(re.findall(r"\[(\w+)\] is not used here", notices)) == sorted(unused.split())
