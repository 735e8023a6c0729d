"""The cases of a batch: each scenario, times each row, each combination of the sweep, each site and each typology."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from mcrisk.batches.commands import Command
from mcrisk.batches.sites import POSITION_KEYS, ScenarioAtSites
from mcrisk.batches.typologies import list_typologies, select_building
from mcrisk.core.errors import InputError, located, unknown
from mcrisk.formats.cases import TYPOLOGY, CaseRow
from mcrisk.formats.scenarios.bundled import find_scenario
from mcrisk.formats.scenarios.reader import Document, Source, read_document
from mcrisk.formats.sites import SiteRow
from mcrisk.rules.region.sites import own_sites
from mcrisk.scenario.keys import assign
from mcrisk.scenario.scenario import Scenario

MAX_CASES = 1_000_000
_NEVER_USED = ("costs", "uncertain", "study", "stock", "map")


@dataclass(frozen=True)
class BatchCase:
    """One row of the results. `label` names its scenario, and `labels` are those of its row of the cases."""

    label: str
    name: object
    varied: dict[str, object]
    labels: Mapping[str, str]
    source: ScenarioAtSites
    site_index: int | None
    typology: str | None

    def load(self) -> Scenario:
        """Return the scenario at the case's site, still with all its sections."""
        return self.source.at(self.site_index)

    def narrow(self, loaded: Scenario, command: Command) -> Scenario:
        """Return the scenario that the command is run on."""
        with located(file=self.label):
            if command.uses_rule and own_sites(loaded):
                raise InputError("is missing, and the hazard has several sites; give one, or a table of sites", "site")
            return select_building(loaded, self.typology, command)


@dataclass(frozen=True)
class _File:
    """`document` is the error itself for a file that cannot be read. `typologies` is None for one building."""

    label: str
    document: Document | InputError
    sweep: Mapping[str, Sequence[object]]
    typologies: list[str] | None = None

    def list_typologies(self, row: CaseRow) -> Sequence[str | None]:
        """Return the typology that the row names, or else every one. None stands for the scenario's building."""
        if row.get(TYPOLOGY) not in (None, ""):
            return [str(row[TYPOLOGY])]
        return self.typologies or [None]


class Cases:
    """All the cases of a batch, which are made as they are needed."""

    def __init__(
        self,
        sources: Sequence[Source],
        rows: Sequence[CaseRow],
        changes: Mapping[str, object],
        sites: Sequence[SiteRow],
        command: Command,
        *,
        typologies: bool = False,
    ) -> None:
        self.rows, self.sites, self.command = rows, sites, command
        self.fixed = {key: value for key, value in changes.items() if key.split(".")[0] != "sweep"}
        sweep_changes = {key: value for key, value in changes.items() if key not in self.fixed}
        self._row_keys = dict.fromkeys(key for row in rows for key in row if key != TYPOLOGY)
        self._rows_with_typology = sum(row.get(TYPOLOGY) not in (None, "") for row in rows)
        self.files = [self._add_typologies(_read_file(source, sweep_changes), typologies) for source in sources]
        count = sum(map(self._count_cases, self.files))
        if not 0 < count <= MAX_CASES:
            advice = "; split it, or use fewer rows, swept values, sites or typologies" if count else ""
            raise InputError(f"a batch takes from 1 to {MAX_CASES:,} cases, got {count:,}{advice}")
        for file in self.files:
            self._check_keys(file)

    @property
    def has_typologies(self) -> bool:
        return bool(self._rows_with_typology) or any(file.typologies for file in self.files)

    def __iter__(self) -> Iterator[BatchCase]:
        site_indices: Sequence[int | None] = range(len(self.sites)) or [None]
        for file, row in product(self.files, self.rows):
            name = None if isinstance(file.document, InputError) else file.document.keys.get("name")
            name = self.fixed.get("name", name)
            row_changes = {key: value for key, value in row.items() if key != TYPOLOGY}
            for values in product(*file.sweep.values()):
                varied = row_changes | dict(zip(file.sweep, values, strict=True))
                source = ScenarioAtSites(file.document, self.fixed | varied, self.sites)
                for site_index, typology in product(site_indices, file.list_typologies(row)):
                    yield BatchCase(file.label, name, varied, row.labels, source, site_index, typology)

    def _add_typologies(self, file: _File, flag: bool) -> _File:
        if isinstance(file.document, InputError):
            return file
        asked = flag or self._rows_with_typology > 0
        names = list_typologies(file.document, self.fixed, [*self._row_keys, *file.sweep], self.command, asked=asked)
        if names == [] and self._rows_with_typology < len(self.rows):
            advice = "add that section, or name a typology in every row of the cases"
            raise InputError(f"has no [typologies] to run; {advice}", file=file.label or "the scenario")
        return replace(file, typologies=names)

    def _count_cases(self, file: _File) -> int:
        rows_of_every_typology = len(self.rows) - self._rows_with_typology
        buildings = self._rows_with_typology + rows_of_every_typology * len(file.typologies or [None])
        return buildings * math.prod(map(len, file.sweep.values())) * max(len(self.sites), 1)

    def _check_keys(self, file: _File) -> None:
        """Refuse a key whose values would be lost in silence."""
        for key in file.sweep.keys() & {*self.fixed, *self._row_keys}:
            raise InputError("is swept, and also set; keep one of the two", key)
        if isinstance(file.document, InputError):
            return
        # Existing scenario files may sweep a section that a run of their building does not use. That gets a notice.
        is_plain_run = file.typologies is None and not self.command.uses_rule
        for key in [*self._row_keys, *(() if is_plain_run else file.sweep)]:
            _refuse_if_unused(key, self.command, file.typologies)
        for key in [*self._row_keys, *file.sweep]:
            _refuse_if_set_by_sites(key, self.sites)
        for key in self.fixed if file.typologies is not None else ():
            _refuse_if_of_building(key, self.command)


def _refuse_if_unused(key: str, command: Command, typologies: Collection[str] | None) -> None:
    section, _, rest = key.partition(".")
    if section == "rule" and command.uses_rule:
        if rest.partition(".")[0] == "weights":
            raise InputError("cannot be varied in a batch, where each typology is a case of its own", key)
    elif section == "rule":
        problem = "cannot be varied in a batch of the command 'run', which does not use [rule]"
        raise InputError(f"{problem}; vary the keys of building.design, or choose the command 'rule'", key)
    elif section in _NEVER_USED:
        raise InputError(f"cannot be varied in a batch, which does not use [{section}]; remove it", key)
    elif typologies is not None:
        _refuse_if_of_building(key, command)
        name = rest.partition(".")[0].strip('"')
        if section == "typologies" and name not in typologies:
            raise InputError(unknown("typology", name, typologies), key)
    elif section == "typologies":
        problem = "cannot be varied while the batch assesses [building]"
        raise InputError(f"{problem}; give --typologies (typologies=True in Python) to run the typologies", key)


def _refuse_if_of_building(key: str, command: Command) -> None:
    """Refuse a change to [building] in a batch of typologies. Its design may still define the rule."""
    parts = key.split(".")
    if parts[0] == "building" and not (command.uses_rule and parts[1:2] == ["design"]):
        example = ".".join(["typologies.NAME", *parts[1:]])
        raise InputError(f"has no effect, because the batch runs the typologies; change {example} instead", key)


def _refuse_if_set_by_sites(key: str, sites: Sequence[SiteRow]) -> None:
    sets_position = key in ("site", "hazard.curve.site", *(f"site.{name}" for name in POSITION_KEYS))
    if (sites and sets_position) or (key == "site.vs30" and any(site.vs30 is not None for site in sites)):
        raise InputError("is varied, but the table of sites sets it too; keep one of the two", key)


def _read_file(source: Source, sweep_changes: Mapping[str, object]) -> _File:
    label = "" if isinstance(source, Mapping | Scenario) else str(source)
    try:
        document = read_document(source)
    except InputError as error:
        if isinstance(source, Mapping | Scenario) or not find_scenario(source).exists():
            raise
        return _File(label, error, {})
    keys = document.keys
    for key, value in sweep_changes.items():
        keys = assign(keys, key, value)
    sweep = keys.get("sweep", {})
    if not isinstance(sweep, dict) or not all(isinstance(values, list | tuple) and values for values in sweep.values()):
        raise InputError(
            'must give a list for each key, the key in quotes: "building.dispersion" = [0.4, 0.6]', "sweep", label
        )
    rest = {key: value for key, value in keys.items() if key != "sweep"}
    return _File(label, replace(document, keys=rest), sweep)
