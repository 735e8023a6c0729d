"""The refusal of an option that is given twice, since the parser would drop all but its last value in silence."""

from copy import copy
from typing import Any

from typer.core import TyperCommand

_SHORT_FOR = {"preset": "rule.preset", "period": "period.years"}  # options that set a key of the scenario
_HARMLESS = ("jobs",)  # no result depends on it


class CommandWithoutRepeats(TyperCommand):
    """A command that refuses two different values for one option.

    The type of the context is left open, because it is Click's in some versions of Typer and Typer's own in others.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self._collect_values(ctx, args)
        remaining = super().parse_args(ctx, args)
        for option in self.params:
            values = list(dict.fromkeys(given.get(option.name or "", ())))
            if len(values) > 1 and not option.multiple and option.name not in _HARMLESS:
                ctx.fail(
                    f"{option.opts[0]}: is given more than once ({', '.join(values)}), but takes one value. "
                    "Keep one, or run the command once for each."
                )
        for name, key in _SHORT_FOR.items():
            for change in given.get("set", ()):
                changed_key, _, value = (part.strip() for part in change.partition("="))
                if changed_key == key and name in given and value.strip("\"'") != given[name][0]:
                    ctx.fail(
                        f"--{name}: is short for --set {key}=..., which is given too with another value. Keep one."
                    )
        return remaining

    def _collect_values(self, ctx: Any, args: list[str]) -> dict[str, list[str]]:
        """Return all the values of each option that takes a value, by parsing as if each could be repeated."""
        probe = copy(self)
        probe.params = [copy(parameter) for parameter in self.params]
        options = [
            parameter
            for parameter in probe.params
            if parameter.param_type_name == "option" and not getattr(parameter, "is_flag", False)
        ]
        for option in options:
            option.multiple = True
        parsed, _, _ = probe.make_parser(ctx).parse_args(list(args))
        return {option.name: parsed[option.name] for option in options if option.name and option.name in parsed}
