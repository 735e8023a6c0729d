"""The manual says what the program does: its examples run, its links lead somewhere, and no key is left out."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
import typer
from support import DATA, ROOT, cli, needs_data

import mcrisk
from mcrisk.building.resistance.resistance import Resistance
from mcrisk.cli import app
from mcrisk.core.distribution import Distribution
from mcrisk.formats.scenarios import reader as scenario_file
from mcrisk.hazard import gmpes
from mcrisk.hazard.groningen.logic_tree import Branches
from mcrisk.scenario.rule import Costs, Rule
from mcrisk.scenario.stock import StockOptions

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TEXT = {name: path.read_text("utf-8") for name, path in PAGES.items()}
BLOCK = re.compile(r"^```(sh|console|python|toml|csv) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def command(line):
    program, *arguments = shlex.split(line)
    assert program == "mcrisk"
    result = cli(*arguments)
    assert result.stdout and "DISAGREE" not in result.stderr
    return result


@pytest.mark.parametrize(
    "page",
    [pytest.param(name, marks=[needs_data] * (name == "groningen.md")) for name in TEXT if BLOCK.search(TEXT[name])],
)
@pytest.mark.slow
def test_examples_in_a_page(page):
    Path("v7-tables").symlink_to(DATA / "groningen/tables")
    names = {}
    for kind, file, text in BLOCK.findall(TEXT[page]):
        first, _, rest = text.partition("\n")
        if kind in ("toml", "csv"):
            Path(file or first.removeprefix("# ")).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, names)
        elif kind == "console":
            result = command(first.removeprefix("$ "))
            assert (result.stdout + result.stderr).split() == rest.split()
        else:
            for line in text.splitlines():
                command(line)


def command_names(group):
    for name, member in group.commands.items():
        yield from (f"{name} {inner}" for inner in command_names(member)) if hasattr(member, "commands") else [name]


@pytest.mark.parametrize("name", list(command_names(typer.main.get_command(app))))
@pytest.mark.slow
def test_example_in_the_help(name):
    shown = cli(*name.split(), "--help").stdout.partition("Example")[2].partition("\n\n")[0]
    examples = re.findall(r"mcrisk .*?(?= Then:|$)", " ".join(shown.split()))
    assert examples[-1].startswith(f"mcrisk {name}")
    for example in examples:
        command(example)


@pytest.mark.parametrize("module", [mcrisk, scenario_file])
def test_examples_in_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXT[page]):
        text = (PAGES[page].parent / (file or page)).read_text("utf-8")
        headings = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall("#+ (.*)", text)]
        assert not anchor or anchor in headings


def test_every_name_and_key_is_documented():
    models = [getattr(mcrisk, name) for name in mcrisk.__all__ if hasattr(getattr(mcrisk, name), "model_fields")]
    keys = {
        key
        for model in [*models, Rule, Costs, StockOptions, Distribution, Resistance, Branches]
        for key, field in model.model_fields.items()
        if not field.exclude
    }
    in_code = set(re.findall(r"\w+", " ".join(re.findall("`([^`\n]+)`", " ".join(TEXT.values())))))
    assert {*keys, *mcrisk.__all__, *gmpes.names()} - in_code == set()


def test_the_code_cites_equations_that_exist():
    stated = re.findall(r"  \((\d+\.\d+)\)$", TEXT["method.md"] + TEXT["study-method.md"], re.MULTILINE)
    assert len(stated) == len(set(stated))
    source = " ".join(path.read_text("utf-8") for path in ROOT.glob("mcrisk/**/*.py"))
    citations = re.findall(r"Eqs?\.\s+((?:\(\d+\.\d+\)(?:,|\s|and|to)*)+)", source)
    cited = set(re.findall(r"\d+\.\d+", " ".join(citations)))
    assert cited <= set(stated)
    assert {number.split(".")[0] for number in cited} == {number.split(".")[0] for number in stated}
