"""An option that is given twice is never dropped in silence."""

import pytest
import typer
from support import cli, cli_json

from mcrisk.cli import app
from mcrisk.cli.repeats import REPEAT_NOTICES


def commands(group, words=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*words, name))
        else:
            yield (*words, name), command


COMMANDS = dict(commands(typer.main.get_command(app)))


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_every_option_of_one_value_gets_a_notice_when_given_twice(words):
    command = COMMANDS[words]
    options = [parameter for parameter in command.params if parameter.param_type_name == "option"]
    required = ["1" for parameter in command.params if parameter.required and parameter not in options]
    required += [word for option in options if option.required for word in (option.opts[0], "1")]
    for option in options:
        if not (option.is_flag or option.multiple or option.name in ("jobs", "preset")):
            flag = option.opts[0]
            context = command.make_context(words[-1], [*required, flag, "1", f"{flag}=2"])
            assert context.meta[REPEAT_NOTICES] == [f"{flag} is given more than once. Only its last value, 2, is used."]


def test_two_presets_are_refused():
    line = "rule knmi2013 --preset npr9998-2020 --preset npr9998-2015"
    assert "--preset: is given more than once" in cli(*line.split(), status=2).stderr


@pytest.mark.medium
@pytest.mark.parametrize(
    ("command", "overridden", "used"),
    [
        ("rule knmi2013", "--set rule.preset=npr9998-2015", "--preset npr9998-2020"),
        ("run knmi2015", "--set period.years=10", "--period 5"),
        ("run knmi2015", "--set building.dispersion=0.3", "--set building.dispersion=0.4"),
        ("run knmi2015", "--set building.dispersion=0.3", "--set building={median=2,dispersion=0.4}"),
    ],
)
def test_the_later_value_is_used_and_the_other_is_named(command, overridden, used):
    both, alone = cli_json(*f"{command} {overridden} {used}".split()), cli_json(*f"{command} {used}".split())
    assert both.pop("notices")[0].startswith(f"{overridden} is not used")
    assert both == {key: value for key, value in alone.items() if key != "notices"}


def test_the_same_value_twice_is_no_conflict():
    result = cli_json("targets", "--area", 50, "--area", 50, "--dense", "--dense")
    assert (result["area"], result["notices"]) == (50, [])
