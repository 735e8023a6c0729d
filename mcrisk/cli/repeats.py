"""Notices for an option that is given twice, since the parser drops all but its last value in silence."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING

from typer.core import TyperCommand

from mcrisk.core.notices import Notice, NoticeKind

if TYPE_CHECKING:
    # Only for the type checker, because the context is Click's in older versions of Typer.
    from typer._click import Context

_SHORT_FOR = {"preset": "rule.preset", "period": "period.years"}  # options that set a key of the scenario
_HARMLESS = ("jobs",)  # no result depends on it
_NAME_VALUE_OPTIONS = ("set", "threshold")
REPEAT_NOTICES = "mcrisk.repeat_notices"  # their key in the context's `meta`


class CommandWithRepeatNotices(TyperCommand):
    """A command that names each value which a later option overrides.

    Scripts rely on the last value counting, so only two presets are refused: they read as a request for both rules.
    """

    def parse_args(self, ctx: Context, args: list[str]) -> list[str]:
        given = self._collect_values(ctx, args)
        remaining = super().parse_args(ctx, args)
        if len(set(given.get("preset", ()))) > 1:
            ctx.fail("--preset: is given more than once, but takes one rule. Run the command once for each.")
        notices = []
        for option in self.params:
            values = given.get(option.name or "", [])
            if len(set(values)) > 1 and not option.multiple and option.name not in _HARMLESS:
                text = f"{option.opts[0]} is given more than once. Only its last value, {values[-1]}, is used."
                notices.append(Notice(text, NoticeKind.UNUSED, option.name or ""))
        ctx.meta[REPEAT_NOTICES] = notices + _overridden_keys(given)
        return remaining

    def _collect_values(self, ctx: Context, args: list[str]) -> dict[str, list[str]]:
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


def _overridden_keys(given: dict[str, list[str]]) -> list[Notice]:
    """Return a notice for each NAME=VALUE that a later one, or an option for the same key, replaces."""
    notices = []
    for option in _NAME_VALUE_OPTIONS:
        items = [(f"--{option} {item}", *item.partition("=")[::2]) for item in given.get(option, ())]
        if option == "set":
            items += [(f"--{name}", key, given[name][-1]) for name, key in _SHORT_FOR.items() if name in given]
        items = [(text, key.strip(), value.strip(" \"'")) for text, key, value in items]
        for position, (text, key, value) in enumerate(items):
            notices += [
                Notice(f"{text} is not used, because {later_text} replaces it.", NoticeKind.UNUSED, key)
                for later_text, later_key, later_value in items[position + 1 :]
                if key.startswith(f"{later_key}.") or (key == later_key and value != later_value)
            ][-1:]
    return notices
