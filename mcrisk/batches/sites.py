"""A scenario at each of the sites of a batch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mcrisk.core.errors import InputError, located
from mcrisk.formats.scenarios.reader import Document
from mcrisk.formats.sites import SiteRow
from mcrisk.hazard.curves.given_curve import Curve, SiteCurves
from mcrisk.hazard.site import Site
from mcrisk.scenario.keys import assign, parts_of
from mcrisk.scenario.logic_tree import check_apart
from mcrisk.scenario.scenario import Scenario, vary

POSITION_KEYS = ("lon", "lat", "x", "y")


class ScenarioAtSites:
    """One scenario with its changes. Its files are read once for all its sites and typologies."""

    def __init__(self, document: Document | InputError, changes: Mapping[str, object], sites: Sequence[SiteRow]):
        self._document, self._changes, self._sites = document, changes, sites

    def at(self, index: int | None) -> Scenario:
        """Return the scenario at one of the sites, or at its own site for None."""
        scenario = self._loaded
        if isinstance(scenario, InputError):
            raise InputError(*scenario.args)
        if index is None:
            return scenario
        assert isinstance(self._document, Document)
        with located(file=self._document.label):
            changes: dict[str, Site | Curve] = {"site": self._build_site(self._document, scenario, self._sites[index])}
            if scenario.hazard.curve is not None:
                changes["hazard.curve"] = self._find_curve(index)
            return vary(scenario, changes)

    @cached_property
    def _site_changes(self) -> dict[str, object]:
        return {key: value for key, value in self._changes.items() if parts_of(key)[0] == "site"}

    @cached_property
    def _loaded(self) -> Scenario | InputError:
        """The scenario, without its own site if there are others. An error is kept too, as each case reports it."""
        document = self._document
        if isinstance(document, InputError):
            return document
        try:
            if not self._sites:
                return document.scenario(self._changes)
            keys = {key: value for key, value in document.keys.items() if key != "site"}
            changes = {key: value for key, value in self._changes.items() if key not in self._site_changes}
            _refuse_tree_of_curves(changes.get("logic_tree", keys.get("logic_tree")))
            scenario = replace(document, keys=keys).scenario(changes, any_site=True)
            _refuse_tree_of_curves(scenario.logic_tree)
            if scenario.hazard.curve is not None and scenario._site_curves is None:
                raise InputError("need a hazard from sources, or a file with a curve for each site", "sites")
        except InputError as error:
            return InputError(*error.args)
        return scenario

    def _build_site(self, document: Document, scenario: Scenario, row: SiteRow) -> Site:
        """Return the site of a row. It takes the site conditions that it lacks from the scenario's site."""
        changes = {**self._site_changes, "site.lon": row.lon, "site.lat": row.lat}
        if row.vs30 is not None:
            changes["site.vs30"] = row.vs30
        check_apart(scenario.logic_tree or (), dict(scenario), list(changes))
        keys = {"site": document.keys.get("site", {})}
        for key, value in changes.items():
            keys = assign(keys, key, value)
        with located(key="site"):
            return Site(**keys["site"] | {"x": None, "y": None})

    def _find_curve(self, index: int) -> Curve:
        curve = self._curves[index]
        if isinstance(curve, InputError):
            raise InputError(*curve.args)
        if curve is None:
            raise InputError(f"has no hazard at the site {self._sites[index].name}: every value is 0", "hazard.curve")
        return curve

    @cached_property
    def _curves(self) -> list[Curve | InputError | None]:
        assert isinstance(self._loaded, Scenario) and self._loaded._site_curves is not None
        return _look_up_curves(self._loaded._site_curves, self._sites)


def _refuse_tree_of_curves(tree: object) -> None:
    """Refuse a logic tree of hazard curves, as written or as loaded. Its curves are read for one site."""
    for branch_set in tree if isinstance(tree, list | tuple) else ():
        keys = branch_set.get("keys") if isinstance(branch_set, Mapping) else getattr(branch_set, "keys", None)
        if isinstance(keys, list | tuple) and any(str(key).startswith("hazard.curve") for key in keys):
            advice = "give the sites as the columns site.lon and site.lat of the cases"
            raise InputError(f"a table of sites does not go with a logic tree of hazard curves; {advice}", "sites")


def _look_up_curves(curves: SiteCurves, sites: Sequence[SiteRow]) -> list[Curve | InputError | None]:
    """Return the curve of each site, or its error. Each look-up reads the file, so errors are found by bisection."""
    lon = np.array([site.lon for site in sites])
    lat = np.array([site.lat for site in sites])
    try:
        return list(curves.at([site.name for site in sites], lon, lat))
    except InputError as error:
        if len(sites) == 1:
            return [InputError(*error.args)]
    half = len(sites) // 2
    return _look_up_curves(curves, sites[:half]) + _look_up_curves(curves, sites[half:])
