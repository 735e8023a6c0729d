"""Published figures, recomputed. Each case is a file in the package's validation folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mcrisk.assessment.hazard_curve import hazard_curve
from mcrisk.assessment.risk import form, integrate
from mcrisk.building.oscillator import Oscillator
from mcrisk.core.errors import InputError, unknown
from mcrisk.core.model import Model, Number, Positive
from mcrisk.core.result import Result, Tables, field_values
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.formats.package_data import bundled_folder
from mcrisk.formats.scenarios.reader import load, parse_toml
from mcrisk.formats.tables.table import read_table
from mcrisk.hazard import gmpes
from mcrisk.hazard.ground_motion.gmpe import SITE_TERMS, SiteConditions
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe
from mcrisk.hazard.rupture_arrays import Extent, Ruptures
from mcrisk.rules.calibration import calibrate
from mcrisk.rules.check import check_rule
from mcrisk.rules.targets import targets
from mcrisk.scenario.keys import look_up
from mcrisk.scenario.scenario import Scenario
from mcrisk.validation.comparison import Comparison, compared
from mcrisk.validation.dynamics import hysteresis, period_correlations
from mcrisk.validation.peer_curves import PublishedCurves, compare_curves


@dataclass(frozen=True)
class CaseNote:
    """This describes a validation case: its published `source`, and `why` its tolerances are as they are."""

    name: str
    title: str
    source: str
    why: str


@dataclass(frozen=True, kw_only=True)
class Validation(Result):
    """This result compares mcrisk's figures with published ones.

    `comparisons` has a row for each figure, in that figure's own unit, and `cases` says where the published values come
    from. `passed` is true if every comparison passes.
    """

    passed: bool
    cases: list[CaseNote]
    comparisons: list[Comparison]

    def _tables(self) -> Tables:
        return {"validation": [field_values(row) for row in self.comparisons]}


class _Options(Model):
    """The arguments that a check may give to its command. The command keeps its own default for any that is absent."""

    alpha: float | None = None
    beta: float | None = None
    conditional: bool | None = None
    dense: bool | None = None
    dispersions: list[float] | None = None
    levels: list[float] | None = None
    measure: str | None = None
    periods: list[float] | None = None
    precision: float | None = None
    reference_periods: list[float] | None = None
    return_periods: list[float] | None = None
    target: float | None = None


class _Check(Model):
    """`figure` is a key of the command's JSON; with `*` it is a list, and `published` and `labels` are too.

    With `years`, the figure is a rate, and is compared as the probability over that many years.
    """

    label: str
    labels: tuple[str, ...] | None = None
    command: str | None = None
    set: dict[str, object] | None = None
    options: _Options | None = None
    figure: str
    years: Positive | None = None
    published: Number | tuple[Number, ...]
    absolute: Positive | None = None
    relative: Positive | None = None
    factor: Positive | None = None

    def tolerance(self, published: float, computed: float) -> float:
        self.one_of("absolute", "relative", "factor")
        if self.factor:
            return abs(published) * (self.factor - 1 if computed > published else 1 - 1 / self.factor)
        return self.absolute or abs(published) * (self.relative or 0)


class _Case(Model):
    title: str
    source: str
    why: str  # the reason for the tolerances, and for any difference
    command: str
    scenario: str | dict[str, object] | None = None
    checks: tuple[_Check, ...] = ()
    curves: dict[str, PublishedCurves] | None = None
    oscillators: dict[str, Oscillator] | None = None


def validate(names: Sequence[str] = (), *, context: RunContext = SERIAL) -> Validation:
    """All cases, or the named ones."""
    files = {path.stem: path for path in sorted(bundled_folder("validation_cases").glob("*.toml"))}
    for name in set(names) - files.keys():
        raise InputError(unknown("case", name, files))
    notes, comparisons = [], list[Comparison]()
    for done, name in enumerate(names or files, 1):
        case = _Case(**parse_toml(files[name].read_text("utf-8")))
        notes.append(CaseNote(name, case.title, case.source, " ".join(case.why.split())))
        comparisons += _comparisons(files[name], case)
        context.report(done / len(names or files))
    return Validation(passed=all(row.passed for row in comparisons), cases=notes, comparisons=comparisons)


def _comparisons(path: Path, case: _Case) -> list[Comparison]:
    if case.curves:
        return list(compare_curves(path.stem, case.curves))
    if case.oscillators:
        return hysteresis(path, case.oscillators)
    of_tables = {"gmpe": _gmpe_values, "correlation": period_correlations}
    return of_tables[case.command](path) if case.command in of_tables else _compare(path, case)


def _run(command: str, scenario: Scenario | None, options: _Options | None) -> Result:
    arguments = options.model_dump(exclude_none=True) if options else {}
    if command == "targets":
        return targets(scenario, **arguments)
    assert scenario is not None
    match command:
        case "integrate":
            return integrate(scenario, **arguments)
        case "form":
            return form(scenario, **arguments)
        case "hazard":
            return hazard_curve(scenario, **arguments)
        case "rule":
            return check_rule(scenario, **arguments)
        case "calibrate":
            return calibrate(scenario, **arguments)
    raise InputError(f"has the unknown command '{command}'")


def _compare(path: Path, case: _Case) -> list[Comparison]:
    documents: dict[str, dict[str, object]] = {}
    rows = []
    for check in case.checks:
        # The published value is no part of what is computed.
        call = check.command or case.command, check.set, check.options
        if repr(call) not in documents:
            scenario = None if case.scenario is None else load(case.scenario, check.set)
            documents[repr(call)] = _run(call[0], scenario, check.options).to_dict()
        computed = np.array(look_up(documents[repr(call)], check.figure), dtype=float, ndmin=1)
        computed = -np.expm1(-check.years * computed) if check.years else computed
        labels = [f"{check.label}, {label}" for label in check.labels] if check.labels else [check.label]
        for label, published, value in zip(
            labels, np.atleast_1d(check.published).tolist(), computed.tolist(), strict=True
        ):
            rows.append(compared(path.stem, label, published, value, check.tolerance(published, value)))
    return rows


def _gmpe_values(path: Path) -> list[Comparison]:
    """For each model, its worst median and its worst sigma among the check values."""
    table = read_table(path.with_suffix(".csv"), ["gmpe"])
    names, imts = table.texts(0), table.texts(1)
    worst: dict[str, Comparison] = {}
    numbers = {heading: table.numbers(i, blank=np.nan) for i, heading in enumerate(table.header) if i > 1}
    for i, (name, imt) in enumerate(zip(names, imts, strict=True)):
        gmpe, row = gmpes.built_in(name), {key: column[i] for key, column in numbers.items() if np.isfinite(column[i])}
        assert isinstance(gmpe, LognormalGmpe)
        ground = SiteConditions(**{term: row[term] for term in SITE_TERMS if term in row})
        extent = Extent._make(row.get(key, 0.0) for key in Extent._fields) if "rrup" in row else None
        ruptures = Ruptures(row["magnitude"], row["r_epi_km"], row["depth_km"], row["rake"], extent=extent)
        expected, computed = (row["ln_median_g"], row["sigma_ln"]), gmpe.evaluate(imt, ground, ruptures)[:2]
        for figure, published, value in zip(("ln median", "sigma"), expected, computed, strict=True):
            label = f"{name}, worst {figure} of {names.count(name)}"
            rival = worst.get(label)
            if rival is None or not abs(value - published) <= abs(rival.computed - rival.published):
                worst[label] = compared(path.stem, label, published, float(value), 1e-6)
    return list(worst.values())
