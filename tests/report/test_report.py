"""What `--out` writes, and that users' text stays text."""

import json
import os
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import SAMPLES, cli, cli_json

import mcrisk
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.report import terminal

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
NASTY = "=1+1 [bold]$x^{ <script>alert(1)</script> ../\x1b[31m"
COMMANDS = {
    "run groningen": "contributions integrand form convergence",
    "hazard groningen --periods 0,0.5 --precision 0.1": "hazard spectrum disaggregation",
    "hazard groningen --grid 6.5,53.1,7,53.5,5,5 --return-periods 475": "map_475",
    "targets costs": "costs group_risk",
    "rule knmi2013": "dispersion contributions integrand form convergence",
    "calibrate rintc --target 2e-5": "contributions integrand form convergence",
    "study uncertainty": "spread scatter tornado sobol sobol_collapse_probability sobol_alpha_r",
    "batch knmi2013 knmi2015": "cases",
    "stock town --precision 0.1": "fn risk_map",
    "validate alpha-values-knmi": "validation",
    "fit stripes stripes.csv --scenario rintc": "stripes",
    "fit catalogue catalogue.csv --scenario catalogue --completeness 1.5": "magnitudes",
    "fit forecast declining.csv --outline outline.csv": "trend places",
    "event town --magnitude 5 --at 6.7,53.3 --precision 0.1": "collapse_map distributions",
    "records pushover --library made-up-records --return-periods 475": "spectra",
    "analyse pushover --library made-up-records --ida": "fragility backbone",
}


class Elements(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.found = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def in_browser(page):
    """The page as loaded, what it logged, and what it asked for."""
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --user-data-dir=profile --enable-logging=stderr --log-net-log=net.json"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [BROWSER, *flags.split(), "--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom", page.absolute().as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    started = (event.get("params", {}) for event in json.loads(Path("net.json").read_text())["events"])
    requests = [event["url"] for event in started if "url" in event and event.get("initiator") in ("null", "file://")]
    return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line], requests


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.slow
def test_report(command):
    shutil.copy(SAMPLES / "stripes.csv", ".")
    for name in ("catalogue", "forecast", "pushover"):
        cli("init", name)
    cli(*command.split(), "--out", "out")
    names, text = COMMANDS[command].split(), Path("out/report.html").read_text("utf-8")
    assert (
        {path.stem for path in Path("out").glob("*.svg")}
        == {path.stem for path in Path("out").glob("*.png")}
        == set(names)
    )
    elements = Elements(text).found
    assert all(
        value.startswith("data:") for _, keys in elements for key, value in keys.items() if key in ("src", "href")
    )
    assert text.index('class="verdict') < text.index("<figure>") < text.index("<table>") < text.index("To reproduce")
    assert json.loads(Path("out/result.json").read_text())["version"] in text and list(Path("out").glob("*.csv"))
    if BROWSER:
        page, logged, requests = in_browser(Path("out/report.html"))
        assert (page.count("<img"), logged, requests) == (len(names), [], [])


@pytest.mark.medium
@pytest.mark.skipif(not BROWSER, reason="no Chromium")
def test_the_browser_check_can_fail():
    Path("bad.html").write_text('<img src="http://127.0.0.1:9999/x.png"><script>nothing()</script>')
    _, logged, requests = in_browser(Path("bad.html"))
    assert logged and requests == ["http://127.0.0.1:9999/x.png"]


@pytest.mark.slow
def test_users_text_stays_text():
    quoted = json.dumps(NASTY)
    changes = [
        f"name={quoted}",
        f"building.states.CS1.name={quoted}",
        f"hazard.zones.north.name={quoted}",
        "building.median=0.15",
    ]
    result = cli("run", "groningen", *(f"--set={change}" for change in changes), "--years", 1000, "--out", "out")
    assert "[bold]$x^{ <script>" in result.stdout and "\x1b" not in result.stdout
    assert "script" not in {tag for tag, _ in Elements(Path("out/report.html").read_text("utf-8")).found}
    assert f"'{NASTY}" in set(pd.read_csv("out/collapses.csv").zone)
    assert [path.name for path in Path().iterdir()] == ["out"]


@pytest.mark.medium
def test_resolved_inputs_reproduce_the_result():
    first = cli("run", "rintc", "--set", "target=1e-3", "--json", "--out", "out").stdout
    again = json.loads(cli("run", "out/resolved.toml", "--json").stdout)
    of_files = {"notices": None, "read": None}  # the resolved scenario needs none
    assert again | of_files == json.loads(first) | of_files


@pytest.mark.medium
def test_resolved_inputs_keep_the_doubt_of_a_fit_to_few_records():
    first, again = cli_json("run", "rintc", "--out", "out"), cli_json("run", "out/resolved.toml")
    assert again["individual_risk"] == first["individual_risk"]
    assert (first["verdict"], again["verdict"]) == ("too close to call", "inconclusive")


@pytest.mark.slow
def test_out_destroys_nothing_that_it_did_not_write():
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    cli("run", "knmi2015", "--years", 100, "--out", "out")
    cli("run", "knmi2015", "--out", "out")
    assert not Path("out/collapses.csv").exists()  # the first run's, which would now mislead
    Path("out/risk.csv").write_text("edited")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert "risk.csv: is not as mcrisk wrote it" in cli("run", "knmi2013", "--out", "out", status=2).stderr
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before and Path("out/notes.txt") in before
    assert "is a file" in cli("run", "knmi2013", "--out", "out/notes.txt", status=2).stderr


def test_figures_in_python(flagship):
    found = mcrisk.figures(mcrisk.run(flagship))
    assert all(isinstance(figure, Figure) for figure in found.values())
    assert found["integrand"].axes[-1].get_xlabel() == "SA(0.5) (g)"


@pytest.mark.slow
@pytest.mark.parametrize(
    "building", [{"median": 1e4, "dispersion": 0}, {"median": 1e-6, "dispersion": 0}, {"median": 0.3, "dispersion": 0}]
)
def test_figures_of_extreme_buildings(building):
    curve = {"levels": [0.1, 0.2, 0.4], "rates": [1e-2, 1e-3, 0]}
    for figure in mcrisk.figures(mcrisk.run(mcrisk.Scenario(hazard={"curve": curve}, building=building))).values():
        figure.draw_without_rendering()
        assert figure.get_label()


@pytest.mark.slow
def test_what_was_read_stands_in_every_form_of_a_result():
    arguments = ["hazard", "groningen", "--sites", SAMPLES / "buildings.csv"]
    line = "buildings.csv: 3 sites with Vs30."
    assert f"Read {line}" in cli(*arguments, "--out", "out").stdout
    assert json.loads(Path("out/result.json").read_text())["read"] == [line]
    assert line in Path("out/report.html").read_text("utf-8")


def test_only_a_disagreement_is_a_warning(capsys):
    terminal.show_notices((Notice("They differ.", NoticeKind.DISAGREEMENT), Notice("It is wide.", NoticeKind.ACCURACY)))
    assert capsys.readouterr().err.splitlines() == ["WARNING: They differ.", "Notice: It is wide."]
