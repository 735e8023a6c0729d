"""The hazard at the sites of a stock, kept for a calculation that changes only the typologies or the motion factor."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mcrisk.analytic.hazard_integral.many_sites import SiteRates, integrate_at_sites
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.run_context import RunContext
from mcrisk.hazard.hazard_model import require_sources
from mcrisk.scenario.scenario import Scenario, timeless_model
from mcrisk.stocks.model import StockModel

T = TypeVar("T")

MAX_BYTES = 256 * 2**20  # in each process
_MAX_ENTRIES = 256  # each also keeps its hazard model alive

_RatesByGroup = list[tuple[Ints, SiteRates]]

_kept: OrderedDict[Hashable, tuple[int, _RatesByGroup]] = OrderedDict()  # with their bytes; the last used comes last
_lock = threading.Lock()


@dataclass(frozen=True)
class KeptHazard:
    """Integrates the hazard of one scenario at the sites of its stock, or reuses the rates of an earlier scenario.

    The results are the same, bit for bit, whether or not the rates were kept.
    """

    scenario: Scenario

    def integrate_unscaled(
        self,
        model: StockModel,
        imt: str | None,
        ln_levels: Floats,
        reduce: Callable[[Ints, SiteRates], T],
        context: RunContext,
    ) -> list[tuple[Ints, T]]:
        """Return the result of `integrate_at_sites` for the hazard in this measure, without its `motion_factor`."""
        hazard = model.hazard_by_imt[imt].unscaled or model.hazard_by_imt[imt]
        size = ln_levels.nbytes * len(model.sites.lon) * (1 + len(hazard.gmpes))
        if size > MAX_BYTES:
            return integrate_at_sites(hazard, model.sites, ln_levels, reduce, context)
        key = self._make_key(model, imt, ln_levels)
        groups = _look_up(key)
        if groups is None:
            groups = integrate_at_sites(hazard, model.sites, ln_levels, lambda _, rates: rates, context.serial())
            _keep(key, size, groups)
        return [(rows, reduce(rows, rates)) for rows, rates in groups]

    def _make_key(self, model: StockModel, imt: str | None, ln_levels: Floats) -> Hashable:
        """Return all that the rates depend on. The hazard model is a new object whenever its dependencies change."""
        sites = model.sites
        site_digest = hashlib.sha256(np.concatenate([sites.lon, sites.lat, sites.condition_index]).tobytes()).digest()
        hazard = require_sources(timeless_model(self.scenario, imt))
        unscaled = hazard.unscaled or hazard
        return unscaled, self.scenario.period, model.years, site_digest, sites.conditions, ln_levels.tobytes()


def _look_up(key: Hashable) -> _RatesByGroup | None:
    with _lock:
        if key not in _kept:
            return None
        _kept.move_to_end(key)
        return _kept[key][1]


def _keep(key: Hashable, size: int, groups: _RatesByGroup) -> None:
    with _lock:
        _kept[key] = size, groups
        while len(_kept) > _MAX_ENTRIES or sum(size for size, _ in _kept.values()) > MAX_BYTES:
            _kept.popitem(last=False)
