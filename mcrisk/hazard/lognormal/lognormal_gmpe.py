"""A lognormal GMPE that is given as a function, whether it is built in or written by the user."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mcrisk.core.errors import InputError, unknown
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.units import period_of
from mcrisk.hazard.ground_motion.gmpe import SITE_TERMS, Gmpe, SiteConditions
from mcrisk.hazard.ground_motion.settings import GmpeSettings
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, Residual, Validity
from mcrisk.hazard.lognormal.coefficients import coefficients, periods
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion, Prediction
from mcrisk.hazard.rupture_arrays import QUANTITIES, Ruptures

GmpeFunction = Callable[..., Prediction]
"""A GMPE as a function. Each one names the keywords that it needs, so they have no signature in common."""

SMOOTH_ERROR = 2e-4  # the relative error of the hazard integral
TRUNCATED_ERROR = 2e-3  # a truncated residual puts corners in the curve
# Where tau and phi depend on the earthquake and the soil, a stock takes their ratio from these.
_ROCK = SiteConditions(vs30=800.0)
_TYPICAL = Ruptures(magnitude=np.array([6.0]), distance=np.array([20.0]), depth=np.array([10.0]), rake=np.array([0.0]))


@dataclass(frozen=True)
class LognormalGmpe(Gmpe):
    """A GMPE whose `function` returns ln(median in g) and sigma for Eq. (1.4), and may add tau.

    The function's keywords declare its inputs: imt, any of the SITE_TERMS, and the QUANTITIES of ruptures.

    `table` names a CSV of coefficients beside the module; without one the model gives only PGA. `between_event_share`
    is tau² / sigma² where neither the table nor the function gives tau. Results outside `validity` get a notice, and a
    site at or below `minimum_vs30` is refused.
    """

    function: GmpeFunction
    validity: Validity = field(default_factory=Validity)
    table: str | None = None
    minimum_vs30: float | None = None
    between_event_share: float | None = None
    takes_many_vs30: bool = False  # as an array with one for each site, or because it ignores them

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The names of the inputs that the function takes."""
        return tuple(inspect.signature(self.function).parameters)

    @property
    def needs_extent(self) -> bool:
        return bool({"rx", "ry0", "ztor", "dip", "width"} & {*self.inputs})

    def evaluate(self, imt: str, ground: SiteConditions, ruptures: Ruptures) -> Prediction:
        """Call the function with the inputs that it names, and return its result."""
        site_inputs = {"imt": imt} | {name: getattr(ground, name) for name in SITE_TERMS}
        return self.function(
            **{name: site_inputs[name] if name in site_inputs else ruptures.quantity(name) for name in self.inputs}
        )

    def supports_imt(self, imt: str) -> bool:
        """Return whether the model gives this intensity measure."""
        period = period_of(imt)
        spectral_periods = periods(self.table)[1:]
        return period == 0 or (
            period is not None and bool(spectral_periods) and spectral_periods[0] <= period <= spectral_periods[-1]
        )

    def check(self, settings: GmpeSettings) -> None:
        if not self.supports_imt(settings.imt or ""):
            spectral_periods = periods(self.table)[1:]
            offered = (
                f"PGA and SA({spectral_periods[0]}) to SA({spectral_periods[-1]})" if spectral_periods else "only PGA"
            )
            raise InputError(f"{self.name} has no {settings.imt}; it gives {offered}", "imt")

    def motion(self, settings: GmpeSettings, ground: SiteConditions) -> GroundMotion:
        self._check_vs30(ground.vs30)
        residual = Residual(np.inf if settings.truncation is None else settings.truncation)
        minimum_distance = settings.job.minimum_distance if settings.job else 0.0
        return LognormalMotion(
            self.name,
            self.validity,
            residual,
            self.evaluate,
            settings.imt or "",
            ground,
            minimum_distance,
            self.takes_many_vs30,
        )

    def notices(self, settings: GmpeSettings) -> list[Notice]:
        if not (settings.job and settings.job.minimum_distance and {"rx", "ry0"} & {*self.inputs}):
            return []
        text = "OpenQuake raises Rx and Ry0 to minimum_distance too; mcrisk does not, so the two can differ."
        return [Notice(text, NoticeKind.ASSUMPTION, "hazard.job")]

    def between_event_variance_share(self, imt: str) -> float | None:
        if self.table:
            row = coefficients(self.table, imt)
            if hasattr(row, "tau"):
                return float(row.tau**2 / (row.tau**2 + row.phi**2))
        if self.between_event_share is not None:
            return self.between_event_share
        _, sigma, *tau = self.evaluate(imt, _ROCK, _TYPICAL)
        if not tau:
            return None
        return float(np.mean(tau[0] / sigma) ** 2) or None  # a tau of 0 means that the model gives none

    def site_notices(self, settings: GmpeSettings, ground: SiteConditions) -> list[Notice]:
        is_built_in = str(getattr(self.function, "__module__", "")).startswith("mcrisk.hazard.gmpes.")
        if not is_built_in or ground.vs30 is None or "vs30" in self.inputs or self.minimum_vs30:
            return []
        text = f"{self.name} has no site term, so the site's Vs30 does not change the motion that it gives."
        return [Notice(text, NoticeKind.UNUSED, "site.vs30")]

    def integration_error(self, settings: GmpeSettings) -> float:
        return SMOOTH_ERROR if settings.truncation is None else TRUNCATED_ERROR

    def _check_vs30(self, vs30: float | None) -> None:
        if vs30 is None and ("vs30" in self.inputs or self.minimum_vs30):
            raise InputError(f"is missing; {self.name} needs it, in m/s", "vs30")
        if self.minimum_vs30 and vs30 is not None and vs30 <= self.minimum_vs30:
            raise InputError(
                f"must be above {self.minimum_vs30:g}, got {vs30:g}: {self.name} is built in for rock", "vs30"
            )


class UserGmpe(LognormalGmpe):
    """A GMPE that the user gives as a function, which declares neither its periods, its range of Vs30 nor its tau."""

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The names of the inputs that are passed to the function.

        `**keywords` takes the six basic inputs. Any other keyword that has a default, other than None, keeps it.
        """
        basic_inputs = ("imt", "magnitude", "distance", "depth", "rake", "vs30")
        try:
            keywords = inspect.signature(self.function).parameters.values()
        except (TypeError, ValueError):
            return basic_inputs
        known_inputs = ("imt", *QUANTITIES, *SITE_TERMS)
        inputs: list[str] = []
        for keyword in keywords:
            if keyword.kind == keyword.VAR_KEYWORD:
                inputs += basic_inputs
            elif keyword.name in basic_inputs or (keyword.name in known_inputs and keyword.default is None):
                inputs.append(keyword.name)
            elif keyword.default is keyword.empty and keyword.kind != keyword.VAR_POSITIONAL:
                if keyword.name not in known_inputs:
                    raise InputError(f"{self.name} asks for an {unknown('input', keyword.name, known_inputs)}", "gmpe")
                inputs.append(keyword.name)
        return tuple(inputs)

    def evaluate(self, imt: str, ground: SiteConditions, ruptures: Ruptures) -> Prediction:
        """Return the function's ln(median in g) and total sigma.

        A further value is refused: in (ln median, tau, phi), tau would be taken for the total sigma.
        """
        result = super().evaluate(imt, ground, ruptures)
        is_median_alone = isinstance(result, np.ndarray) and result.shape == ruptures.shape and result.shape != (2,)
        values = tuple(result) if np.iterable(result) and not is_median_alone else (result,)
        if len(values) != 2:
            raise InputError(
                f"{self.name} must return two values, ln(median in g) and the total sigma, but returns {len(values)}. "
                "If the model gives tau and phi, return np.hypot(tau, phi) as sigma",
                "gmpe",
            )
        return values

    def check(self, settings: GmpeSettings) -> None:
        _ = self.inputs

    def between_event_variance_share(self, imt: str) -> None:
        return None

    def _check_vs30(self, vs30: float | None) -> None:
        pass
