"""An option that is given twice is never dropped in silence."""

import pytest
import typer
from support import cli, cli_json

from mcrisk.cli import app


def commands(group, words=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*words, name))
        else:
            yield (*words, name), command


COMMANDS = dict(commands(typer.main.get_command(app)))


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_every_option_of_one_value_is_refused_twice(words):
    command = COMMANDS[words]
    options = [parameter for parameter in command.params if parameter.param_type_name == "option"]
    required = ["1" for parameter in command.params if parameter.required and parameter not in options]
    required += [word for option in options if option.required for word in (option.opts[0], "1")]
    for option in options:
        if not (option.is_flag or option.multiple or option.name == "jobs"):
            flag = option.opts[0]
            with pytest.raises(Exception, match=rf"{flag}: is given more than once \(1, 2\)"):
                command.make_context(words[-1], [*required, flag, "1", f"{flag}=2"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rule knmi2013 --preset npr9998-2020 --preset npr9998-2015", "--preset: is given more than once"),
        ("rule knmi2013 --preset npr9998-2020 --set rule.preset=npr9998-2015", "--preset: is short for"),
        ("run knmi2013 --set period.years=10 --period 5", "--period: is short for"),
        ("run knmi2013 --set building.median=1 --set building.median=2", "gives building.median twice"),
        ("run knmi2013 --set building.median=1 --set building={median=2}", "gives building after building.median"),
        ("fit stripes a.csv --threshold damage=0.01 --threshold damage=0.02", "Error: --threshold: "),
    ],
)
def test_two_values_for_one_thing(line, message):
    assert message in cli(*line.split(), status=2).stderr


def test_the_same_value_twice_is_no_conflict():
    assert cli_json("targets", "--area", 50, "--area", 50, "--dense", "--dense")["area"] == 50
