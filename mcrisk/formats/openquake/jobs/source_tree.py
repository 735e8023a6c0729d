"""Each source of a job, in every shape that its logic tree gives it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mcrisk.core.errors import InputError, listing, located
from mcrisk.core.logic_tree import BranchSet, OnBranch
from mcrisk.core.model import check_unique
from mcrisk.formats.openquake import nrml
from mcrisk.formats.openquake.jobs.settings import files_named
from mcrisk.formats.openquake.jobs.trees import NrmlSet, read_tree
from mcrisk.formats.openquake.jobs.uncertainties import Change, change_of
from mcrisk.formats.openquake.sources import NrmlSource, nrml_sources
from mcrisk.formats.text import summarise
from mcrisk.formats.zones.reader import source_from, summary
from mcrisk.hazard.sources.fault import Fault
from mcrisk.hazard.sources.zone import Zone
from mcrisk.scenario.logic_tree import MAX_VARIANTS

MAX_SHAPES = 200_000  # of all sources and points together
_BRINGING = ("sourceModel", "extendModel")

_Way = dict[NrmlSet, int]


@dataclass
class SourceTree:
    """Each of its `files` comes with the branch that brings it, if any."""

    path: Path
    files: list[tuple[Path, _Way]]
    sets: Sequence[NrmlSet] = ()
    changes: dict[NrmlSet, list[Change]] = field(default_factory=dict)

    @property
    def branch_sets(self) -> list[BranchSet[object]]:
        return [BranchSet("hazard.job", each.branches, each.weights[None], each.name) for each in self.sets]

    def variants(
        self, wanted: Callable[[NrmlSource], bool], bin_width: float | None, *, points: bool
    ) -> Iterator[OnBranch[Zone | Fault]]:
        models, count = {}, 0
        for file in dict.fromkeys(file for file, _ in self.files):
            with located(file=str(file)):
                models[file] = list(nrml_sources(file, bin_width))
        self._check_targets([source for model in models.values() for source in model])
        for file, model in models.items():
            written: list[Zone | Fault] = []
            for source in filter(wanted, model):
                ways = [way for name, start in self.files if name == file for way in self._ways(source, start)]
                if (count := count + len(ways) * len(source.parts)) > MAX_SHAPES:
                    raise InputError(f"makes more than the limit of {MAX_SHAPES:,} sources, points and their variants")
                with located(file=str(file)), located(key=f"source {source.name}"):
                    written += (own := [source_from(keys, points=points) for keys in source.parts])
                for way, weight in ways:
                    path = tuple((each.name, i) for each, i in way.items() if len(each.branches) > 1)
                    shaped = self._changed(source, way, points=points) or own
                    yield from (OnBranch(each, path, weight) for each in shaped)
            if written:
                summarise(file, summary(written))

    def _ways(self, source: NrmlSource, start: _Way) -> list[tuple[_Way, float]]:
        """Through the sets that bring or change it, and those that decide whether they apply."""
        needed = {*start, *(each for each in self.changes if _reaches(each, source))}
        for each in reversed(self.sets):
            if each in needed and each.after:
                needed |= {other for other in self.sets if each.after & {*other.branches}}
        ways: list[tuple[_Way, float]] = [({}, 1.0)]
        for each in (each for each in self.sets if each in needed):
            longer = []
            for way, weight in ways:
                if not each.after or any(other.branches[i] in each.after for other, i in way.items()):
                    options = enumerate(each.weights[None])
                    longer += [(way | {each: i}, weight * w) for i, w in options if w and start.get(each, i) == i]
                elif each not in start:
                    longer.append((way, weight))
            if len(ways := longer) > MAX_VARIANTS:
                raise InputError(f"makes more than {MAX_VARIANTS:,} variants of {source.name}", file=str(self.path))
        return ways

    def _changed(self, source: NrmlSource, way: _Way, *, points: bool) -> list[Zone | Fault] | None:
        if not (taken := [(each, i) for each, i in way.items() if each in self.changes and _reaches(each, source)]):
            return None
        where, parts = f"source {source.name} on {listing(each.branches[i] for each, i in taken)}", source.parts
        with located(file=str(self.path)), located(key=where):
            for each, i in taken:
                parts = list(map(self.changes[each][i], parts))
            return [source_from(keys, points=points) for keys in parts]

    def _check_targets(self, sources: list[NrmlSource]) -> None:
        """A misspelt name would leave its source unchanged in silence."""
        names, regions = {source.name for source in sources}, {None, *(source.region for source in sources)}
        for each in self.changes:
            if lacking := sorted((each.sources or set()) - names) or {each.region} - regions:
                problem = f"applies to {listing(lacking)}, which no source model has"
                raise InputError(problem, f"branch set {each.name}", str(self.path))


def read_source_tree(path: Path) -> SourceTree:
    tree = SourceTree(path, [], read_tree(path))
    with located(file=str(path)):
        check_unique((branch for each in tree.sets for branch in each.branches), "branchID")
        earlier: set[str] = set()
        for each in tree.sets:
            with located(key=f"branch set {each.name}"):
                _check_set(each, earlier)
                if each.kind not in _BRINGING:
                    tree.changes[each] = [change_of(each.kind, model) for model in each.models]
                for i, model in enumerate(each.models if each.kind in _BRINGING else ()):
                    nrml.refuse_strangers(model, {model.tag: ""})
                    tree.files += [(file, {each: i}) for file in files_named(model.text or "", path.parent)]
            earlier |= {*each.branches}
    return tree


def _check_set(each: NrmlSet, earlier: set[str]) -> None:
    if (each.kind == "sourceModel") == bool(earlier):
        raise InputError("the first set, and no other, must be of the type sourceModel")
    if lacking := sorted(each.after - earlier):
        raise InputError(f"applies to the branches {listing(lacking)}, which no earlier set has")
    if len(each.weights) > 1:
        raise InputError("has weights by intensity measure, which only GMPEs can have")
    if each.kind in _BRINGING and each.sources is not None:
        raise InputError("brings files, so it cannot have applyToSources")


def _reaches(each: NrmlSet, source: NrmlSource) -> bool:
    return each.region in (None, source.region) and (each.sources is None or source.name in each.sources)
