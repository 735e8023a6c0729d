"""The cases of a batch, and what makes two of them the same."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from mcrisk.core.errors import InputError
from mcrisk.core.result import plain
from mcrisk.formats.scenarios.bundled import find_scenario
from mcrisk.formats.scenarios.reader import Document, Source, read_document
from mcrisk.hazard.openquake.gmpe_files import LocatedGmpe
from mcrisk.scenario.keys import assign
from mcrisk.scenario.scenario import Scenario

MAX_CASES = 1_000_000
_ASSESSED = ("target", "site", "hazard", "building")
_NOT_ASSESSED = ("rule", "costs", "uncertain", "stock", "typologies", "map")


@dataclass(frozen=True)
class BatchCase:
    """`document` is the error itself for a file that cannot be read."""

    label: str
    document: Document | InputError
    varied: dict[str, object]
    fixed: Mapping[str, object]

    def scenario(self) -> Scenario:
        if isinstance(self.document, InputError):
            raise self.document
        return self.document.scenario({**self.fixed, **self.varied})


class Cases:
    """Each scenario, times each row of the table, times each combination of its sweep. They are made as needed."""

    def __init__(
        self, sources: Sequence[Source], rows: Sequence[Mapping[str, object]], changes: Mapping[str, object]
    ) -> None:
        self.rows, self.fixed = rows, {k: v for k, v in changes.items() if k.split(".")[0] != "sweep"}
        self.files = [_file(source, {k: v for k, v in changes.items() if k not in self.fixed}) for source in sources]
        count = len(rows) * sum(math.prod(map(len, sweep.values())) for _, _, sweep in self.files)
        if not 0 < count <= MAX_CASES:
            raise InputError(f"a batch takes from 1 to {MAX_CASES:,} cases, got {count:,}")
        for key in dict.fromkeys(key for row in rows for key in row):
            _refuse_if_not_assessed(key)
        for _, _, sweep in self.files:
            for key in sweep.keys() & {*self.fixed, *(key for row in rows for key in row)}:
                raise InputError("is swept, and also set; keep one of the two", key)

    def __iter__(self) -> Iterator[BatchCase]:
        for (label, document, sweep), row in product(self.files, self.rows):
            for values in product(*sweep.values()):
                yield BatchCase(label, document, {**row, **dict(zip(sweep, values, strict=True))}, self.fixed)


def _refuse_if_not_assessed(key: str) -> None:
    section = key.partition(".")[0]
    if section in _NOT_ASSESSED:
        problem = f"cannot be varied in a batch, which assesses each case as 'mcrisk run' does, without [{section}]"
        advice = "vary the keys of building.design instead" if section == "rule" else "remove it from the cases"
        raise InputError(f"{problem}; {advice}", key)


def _file(
    source: Source, sweep_changes: dict[str, object]
) -> tuple[str, Document | InputError, dict[str, Sequence[object]]]:
    label = "" if isinstance(source, Mapping | Scenario) else str(source)
    try:
        document = read_document(source)
    except InputError as error:
        if isinstance(source, Mapping | Scenario) or not find_scenario(source).exists():
            raise
        return label, error, {}
    keys = document.keys
    for key, value in sweep_changes.items():
        keys = assign(keys, key, value)
    sweep = keys.get("sweep", {})
    if not isinstance(sweep, dict) or not all(isinstance(values, list | tuple) and values for values in sweep.values()):
        raise InputError(
            'must give a list for each key, the key in quotes: "building.dispersion" = [0.4, 0.6]', "sweep", label
        )
    rest = {key: value for key, value in keys.items() if key != "sweep"}
    return label, replace(document, keys=rest), sweep


def identity(scenario: Scenario, options: Mapping[str, object]) -> tuple[str, int]:
    """The case's key in the store, and its seed. Neither depends on its name, its position or where its files lie."""
    inputs = {name: plain(getattr(scenario, name)) for name in _ASSESSED}
    if scenario.hazard.tables is not None:
        inputs["hazard"]["tables"] = scenario.hazard.tables.digest
    if scenario.hazard.job is not None:
        inputs["hazard"]["job"] = scenario.hazard.job.digest
    if scenario.hazard.forecast is not None:
        inputs["hazard"]["forecast"] = scenario.hazard.forecast.digest
    inputs |= {name: plain(getattr(scenario, name)) for name in scenario.given("logic_tree", "period")}
    gmpes = [scenario.hazard.gmpe, *(branch_set.values for branch_set in scenario.logic_tree or ())]
    as_written = {str(gmpe): gmpe.written for gmpe in _located_gmpes(gmpes)}
    portable = _replace_texts(inputs, as_written) if as_written else inputs

    def digest(*parts: object) -> str:
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

    return digest(portable, options)[:32], int(digest(portable, options["seed"])[:12], 16)


def variant_key(key: str, number: int) -> str:
    """Return the key of a case whose inputs read the same as those of `number` earlier ones, but depend on others."""
    return hashlib.sha256(f"{key} {number}".encode()).hexdigest()[:32] if number else key


def _located_gmpes(value: object) -> Iterator[LocatedGmpe]:
    if isinstance(value, LocatedGmpe):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _located_gmpes(item)


def _replace_texts(value: object, replacements: Mapping[str, str]) -> object:
    if isinstance(value, dict):
        return {replacements.get(key, key): _replace_texts(item, replacements) for key, item in value.items()}
    if isinstance(value, list):
        return [_replace_texts(item, replacements) for item in value]
    return replacements.get(value, value) if isinstance(value, str) else value
