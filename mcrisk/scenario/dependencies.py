"""What a result depends on besides the values in its scenario: users' functions, hazardlib, and files read later.

Caches, stored batch cases and worker processes may stand in for a fresh calculation only if these are the same.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.digests import digest_file
from mcrisk.core.parallel import Precondition, requiring
from mcrisk.hazard.ground_motion.gmpe import SiteConditions
from mcrisk.hazard.lognormal.lognormal_gmpe import UserGmpe
from mcrisk.hazard.openquake import hazardlib
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.hazard.section import Hazard
from mcrisk.hazard.seismicity.forecast_branches import BranchRates
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.logic_tree import hazard_model
from mcrisk.scenario.scenario import Scenario, timeless_model

_PROBE_MAGNITUDES, _PROBE_DISTANCES = np.linspace(1.5, 9, 16), np.geomspace(0.5, 500, 12)
_PROBE_MECHANISMS = ((3.0, -90.0), (10.0, 0.0), (30.0, 90.0))  # depth in km, and rake
_PROBE_GROUNDS = (SiteConditions(180.0, z1pt0=500.0, z2pt5=3.0), SiteConditions(400.0), SiteConditions(900.0))

_calls_seen: set[str] = set()  # in a worker: the call that its caches belong to


@dataclass(frozen=True)
class Dependencies:
    """`functions` are the user's own GMPEs, and `gsims` those from hazardlib.

    `analyses` is the digest of the results to which the building's curve is fitted. Other results may give the same
    curve, but another verdict.
    """

    imt: str
    functions: tuple[UserGmpe, ...] = ()
    gsims: tuple[hazardlib.Gsim, ...] = ()
    branch_rates: BranchRates | None = None
    analyses: str | None = None

    @property
    def has_user_code(self) -> bool:
        """A user's code may read any variable or file, so nothing shows that it is the same as in an earlier call."""
        return bool(self.functions) or any(gsim.is_user_defined for gsim in self.gsims)

    def describe(self, call: str) -> dict[str, str]:
        """Return what a stored result must have been computed with. `call` identifies the present calculation."""
        description = {"user_code": call} if self.has_user_code else {}
        if self.gsims:
            description["hazardlib"] = hazardlib.digest_installation()
        if digests := [str(digest) for gsim in self.gsims for _, digest in gsim.files]:
            description["gmpe_files"] = " ".join(digests)
        if self.branch_rates:
            description["forecast_file"] = str(self.branch_rates.digest)
        if self.analyses:
            description["analyses"] = self.analyses
        return description

    def make_precondition(self, call: str) -> Precondition | None:
        """Return a test by which a worker finds out whether it would compute what this process does."""
        files = [file for gsim in self.gsims for file in gsim.files]
        if self.branch_rates and not self.branch_rates.steps:
            files.append((self.branch_rates.path, self.branch_rates.digest))
        if not (self.functions or self.gsims or self.branch_rates):
            return None
        return _SameOnWorker(
            call=call,
            imt=self.imt,
            predictions=tuple((gmpe, _probe(gmpe, self.imt)) for gmpe in self.functions),
            files=tuple(files),
            installation=hazardlib.digest_installation() if self.gsims else None,
            portable=not any(gsim.is_user_defined for gsim in self.gsims),
        )


@dataclass(frozen=True)
class _SameOnWorker:
    """A worker imports a user's module anew, and so misses a constant that the caller has changed in it."""

    call: str
    imt: str
    predictions: tuple[tuple[UserGmpe, Floats], ...]
    files: tuple[tuple[Path, str | None], ...]
    installation: str | None
    portable: bool

    def __call__(self) -> bool:
        if self.call not in _calls_seen:
            hazard_model.cache_clear()
            _calls_seen.clear()
            _calls_seen.add(self.call)
        return (
            self.portable
            and all(digest_file(path) == digest for path, digest in self.files)
            and (self.installation is None or self.installation == hazardlib.digest_installation())
            and all(_agree(_probe(gmpe, self.imt), expected) for gmpe, expected in self.predictions)
        )


def _probe(gmpe: UserGmpe, imt: str) -> Floats:
    """Return the medians and sigmas for a fixed set of earthquakes and sites, with NaN where the function fails."""
    magnitudes, distances = np.meshgrid(_PROBE_MAGNITUDES, _PROBE_DISTANCES, indexing="ij")
    predictions = np.full((len(_PROBE_GROUNDS), len(_PROBE_MECHANISMS), *magnitudes.shape, 2), np.nan)
    for i, j in np.ndindex(predictions.shape[:2]):
        depth, rake = (np.full(magnitudes.shape, value) for value in _PROBE_MECHANISMS[j])
        try:
            with np.errstate(all="ignore"):
                values = gmpe.evaluate(imt, _PROBE_GROUNDS[i], Ruptures(magnitudes, distances, depth, rake))
            predictions[i, j, ..., 0], predictions[i, j, ..., 1] = values
        except Exception:  # a function may refuse what lies outside its range
            continue
    return predictions


def _agree(predictions: Floats, expected: Floats) -> bool:
    """Another processor may round differently. A function that refuses every probe cannot be compared."""
    same = np.allclose(predictions, expected, rtol=1e-9, atol=1e-12, equal_nan=True)
    return bool(same and np.isfinite(expected).any())


def refresh_dependencies(scenario: Scenario, *, same_user_code: bool = False) -> Dependencies:
    """Return the scenario's dependencies, after dropping cached hazard that may have been computed with others.

    Every later cache of the hazard is keyed by the identity of the `SourceHazard`, so only that one cache is cleared.
    `same_user_code` is for a scenario that was already refreshed during the present calculation.
    """
    cached, wanted = _find_dependencies(scenario), _branch_rates_of(scenario.hazard)
    code_may_differ = cached.has_user_code and not same_user_code
    if code_may_differ or cached.branch_rates != wanted or not all(gsim.is_current for gsim in cached.gsims):
        if code_may_differ and any(gsim.is_user_defined for gsim in cached.gsims):
            hazardlib.forget_models()
        hazard_model.cache_clear()
        return _find_dependencies(scenario)
    return cached


def _find_dependencies(scenario: Scenario) -> Dependencies:
    model = timeless_model(scenario)
    gmpes = list(dict.fromkeys(use.gmpe for use in model.gmpes)) if isinstance(model, SourceHazard) else []
    fitted = scenario.building.record_uncertainty if scenario.building else None
    return Dependencies(
        imt=scenario.hazard.imt or "",
        functions=tuple(gmpe for gmpe in gmpes if isinstance(gmpe, UserGmpe)),
        gsims=tuple(gmpe.function for gmpe in gmpes if isinstance(gmpe, hazardlib.HazardlibGmpe)),
        branch_rates=_branch_rates_of(model.hazard) if isinstance(model, SourceHazard) else None,
        analyses=fitted.digest if fitted else None,
    )


def _branch_rates_of(hazard: Hazard) -> BranchRates | None:
    rates = hazard.forecast.on_branches if hazard.forecast else None
    return rates if isinstance(rates, BranchRates) else None


def new_call() -> str:
    """Return a name for one calculation, during which a user's code is taken to stay the same."""
    return uuid.uuid4().hex


@contextmanager
def with_current_dependencies(scenario: Scenario) -> Iterator[None]:
    """Within this block, neither a cache nor a worker gives a result that rests on other dependencies."""
    dependencies = refresh_dependencies(scenario)
    precondition = cache(lambda: dependencies.make_precondition(new_call()))
    is_self_contained = dependencies == Dependencies(dependencies.imt)
    with requiring(None if is_self_contained else lambda _: precondition()):
        yield
