"""Every GMPE of OpenQuake's hazardlib, where the user has installed that. It is imported when one is first used."""

import hashlib
import importlib
import importlib.util
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.core.digests import digest_file
from mcrisk.core.errors import InputError, listing, unknown
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.units import period_of
from mcrisk.hazard import gmpes
from mcrisk.hazard.ground_motion.gmpe import SiteConditions
from mcrisk.hazard.ground_motion.settings import GmpeSettings
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.lognormal.basins import usual_z1pt0, usual_z2pt5
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe
from mcrisk.hazard.lognormal.lognormal_motion import Prediction
from mcrisk.hazard.openquake import declarations
from mcrisk.hazard.openquake.gmpe_files import LocatedGmpe, find_files, with_paths_from_working_folder
from mcrisk.hazard.openquake.interfaces import Context, ContextMaker, HazardlibModel
from mcrisk.hazard.rupture_arrays import Ruptures

INSTALL = "install openquake-engine where mcrisk is installed (pip install openquake-engine)"

_NAMES = {"mag": "magnitude", "repi": "distance", "hypo_depth": "depth", "azimuth": "from_strike"}  # ours for its
_SAME = ("rake", "dip", "ztor", "width", "rrup", "rjb", "rx", "ry0", "rhypo")
_DERIVED = ("zbot", "rvolc")
_BASINS = {"z1pt0": (usual_z1pt0, "Chiou and Youngs"), "z2pt5": (usual_z2pt5, "Campbell and Bozorgnia")}
_NOT_LOGNORMAL = ("weights_signs", "mixture_model", "weights")
_ONE_MAGNITUDE = 0.01
_mixes: dict[ContextMaker, bool] = {}  # whether each model is right on several magnitudes at once
_warnings: dict[str, dict[str, None]] = {}  # what each model has warned of while it was evaluated
_files_in_use: dict[str, str | None] = {}  # by name, the checksum of the file that hazardlib's own cache may hold
_LOCK = threading.RLock()  # its models keep state between calls


@dataclass(frozen=True)
class Gsim:
    """A reference to a GMPE of hazardlib, which evaluates that GMPE when it is called.

    `text` is a name, or TOML with arguments. The files that the arguments name lie in `folder`.

    `files` holds their paths and checksums, so that a model with another table is another key of every cache.
    """

    text: str
    folder: str = ""
    to_geometric_mean: bool = False
    written: str = ""  # the text before its paths were made absolute
    files: tuple[tuple[Path, str | None], ...] = field(init=False)

    def __post_init__(self) -> None:
        files = tuple((path, digest_file(path)) for path in find_files(self.text, self.folder))
        object.__setattr__(self, "files", files)

    @property
    def is_current(self) -> bool:
        """Whether its text still names the same files, with the same content."""
        return replace(self) == self

    @property
    def is_user_defined(self) -> bool:
        """Whether it uses a class that the user has registered with hazardlib."""
        with _calling(self.name):
            models = declarations.list_nested_models(_model(self))
            return any(not type(model).__module__.startswith("openquake.") for model in models)

    def __call__(self, imt: str, ground: SiteConditions, ruptures: Ruptures) -> Prediction:
        with _calling(self.name):
            _drop_tables_of_other_files(self)
            maker, shape = _maker(self, imt), ruptures.shape
            rows, terms = maker.new_ctx(int(np.prod(shape))), _site_terms(ground)
            for name in maker.REQUIRES_SITES_PARAMETERS:
                rows[name] = terms[name]
            for name in {*maker.REQUIRES_DISTANCES, *maker.REQUIRES_RUPTURE_PARAMETERS, "rrup"}:
                rows[name] = np.broadcast_to(_quantity(ruptures, name), shape).ravel()
            if not len(rows):
                return tuple(np.zeros((3, *shape)))
            found = _evaluated(maker, rows)
        return tuple(found.reshape(3, *shape))

    @property
    def name(self) -> str:
        """The name of the model for messages, followed by its arguments."""
        name, _, arguments = " ".join((self.written or self.text).split()).lstrip("[").partition("]")
        return f"{name}({arguments.strip()})" if arguments else name

    @property
    def inputs(self) -> set[str]:
        """The distances and the rupture parameters that the model needs, by hazardlib's names."""
        with _calling(self.name):
            return {*_model(self).REQUIRES_DISTANCES, *_model(self).REQUIRES_RUPTURE_PARAMETERS}

    def terms(self, imt: str) -> set[str]:
        """Return the site terms that the model needs for this intensity measure, by hazardlib's names."""
        with _calling(self.name):
            return set(_maker(self, imt).REQUIRES_SITES_PARAMETERS)


@dataclass(frozen=True)
class HazardlibGmpe(LognormalGmpe):
    """A lognormal GMPE that hazardlib evaluates."""

    function: Gsim

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(_NAMES.get(name, name) for name in self.function.inputs)

    def needs_position(self, settings: GmpeSettings) -> bool:
        return bool({"lon", "lat"} & self.function.terms(settings.imt or ""))

    def evaluate(self, imt: str, ground: SiteConditions, ruptures: Ruptures) -> Prediction:
        return self.function(imt, ground, ruptures)

    def check(self, settings: GmpeSettings) -> None:
        if strange := sorted(self.function.inputs - {*_NAMES, *_SAME, *_DERIVED}):
            raise InputError(f"{self.name} asks for {listing(strange)}, which mcrisk does not model", "gmpe")
        if any(hasattr(_model(self.function), mark) for mark in _NOT_LOGNORMAL):
            raise InputError(f"{self.name} is a mixture of distributions, which mcrisk does not model", "gmpe")
        declarations.check_component(self.name, _model(self.function))
        models = _model(self.function), getattr(_model(self.function), "gmpe", None)  # it may wrap another
        offered = {
            kind.__name__ for each in models for kind in getattr(each, "DEFINED_FOR_INTENSITY_MEASURE_TYPES", ())
        }
        if period_of(imt := settings.imt or "") is None or imt.partition("(")[0] not in offered:
            raise InputError(f"{self.name} has no {imt} here; it gives {listing(sorted(offered))}", "imt")

    def motion(self, settings: GmpeSettings, ground: SiteConditions) -> GroundMotion:
        for term in sorted(self.function.terms(settings.imt or "") - _site_terms(ground).keys(), key="vs30".__ne__):
            raise InputError(f"is missing; {self.name} needs it" + ", from a job's site model" * (term != "vs30"), term)
        return super().motion(settings, ground)

    def notices(self, settings: GmpeSettings) -> list[Notice]:
        with _calling(self.name):
            model, warned = _model(self.function), list(_warnings.get(self.name, ()))
        return [
            *super().notices(settings),
            *declarations.describe_status(model),
            *declarations.describe_component(self.name, model, converted=self.function.to_geometric_mean),
            *(
                Notice(f"hazardlib warns about {self.name}: {message.rstrip('.')}.", NoticeKind.INPUT, "hazard.gmpe")
                for message in warned
            ),
        ]

    def site_notices(self, settings: GmpeSettings, ground: SiteConditions) -> list[Notice]:
        taken = self.function.terms(settings.imt or "")
        notices = declarations.describe_reference_site(self.name, _model(self.function), taken, ground.vs30)
        for term, (_, authors) in _BASINS.items():
            if term in taken and getattr(ground, term) is None and f"unknown_{term}" not in dict(ground.other_terms):
                text = (
                    f"The site has no {term}, so GMPEs from hazardlib get the usual one for its Vs30, "
                    f"by {authors} (2014)."
                )
                notices.append(Notice(text, NoticeKind.ASSUMPTION, f"site.{term}"))
        return notices

    def between_event_variance_share(self, imt: str) -> float | None:
        try:
            return super().between_event_variance_share(imt)
        except InputError:  # it needs more of a site than rock
            return None


def from_hazardlib(text: str) -> HazardlibGmpe:
    """Return the GMPE of hazardlib that this name or TOML text gives."""
    _check_installed(gsim := Gsim(str(text), written=text.written if isinstance(text, LocatedGmpe) else ""))
    return HazardlibGmpe(gsim, name=gsim.name)


def _check_installed(gsim: Gsim) -> None:
    if is_installed():
        return
    if gsim.to_geometric_mean:
        raise InputError(f"horiz_comp_to_geom_mean takes {gsim.name} from hazardlib; {INSTALL}")
    raise InputError(f"{unknown('GMPE', gsim.name, gmpes.names())}. For those of OpenQuake's hazardlib, {INSTALL}")


@cache
def is_installed() -> bool:
    """Return whether hazardlib is installed."""
    try:
        return importlib.util.find_spec("openquake.hazardlib") is not None
    except ImportError:
        return False


@cache
def digest_installation() -> str:
    """Return a checksum of hazardlib's code and data files, which changes even where its version number does not."""
    spec = importlib.util.find_spec("openquake.hazardlib") if importlib.util.find_spec("openquake") else None
    folders = spec.submodule_search_locations if spec else None
    digest = hashlib.sha256()
    for folder in map(Path, folders or ()):
        for path in sorted(folder.rglob("*"), key=Path.as_posix):
            if path.is_file() and not {"__pycache__", "tests"} & {*path.relative_to(folder).parts}:
                digest.update(str(digest_file(path)).encode())
    return digest.hexdigest()


def forget_models() -> None:
    """Build each model anew when it is next used, since the user may have redefined its class."""
    with _LOCK:
        _model.cache_clear()
        _maker.cache_clear()
        _mixes.clear()


def _drop_tables_of_other_files(gsim: Gsim) -> None:
    """hazardlib caches interpolated tables by the name of their file, wherever it lies and whatever it holds."""
    if any(_files_in_use.get(path.name) != digest for path, digest in gsim.files):
        _files_in_use.update((path.name, digest) for path, digest in gsim.files)
        tables = sys.modules.get("openquake.hazardlib.gsim.gmpe_table")
        for member in list(vars(tables).values()) if tables else ():
            if hasattr(member, "cache_clear"):
                member.cache_clear()


def _quantity(ruptures: Ruptures, name: str) -> FloatOrArray:
    if name == "rvolc":  # its own engine too takes no path to cross a volcanic zone
        return 0.0
    if name == "zbot":
        return ruptures.quantity("ztor") + ruptures.quantity("width") * np.sin(np.radians(ruptures.quantity("dip")))
    if name == "azimuth" and ruptures.extent is None:
        raise InputError("a GMPE asks for the direction from the strike, which point ruptures lack", "gmpe")
    values = ruptures.quantity(_NAMES.get(name, name))
    return np.degrees(values) % 360 if name == "azimuth" else values


def _site_terms(ground: SiteConditions) -> dict[str, FloatOrArray]:
    terms: dict[str, FloatOrArray] = {"vs30measured": ground.vs30_measured, "backarc": 0}
    if ground.vs30 is not None:
        terms |= {"vs30": ground.vs30} | {name: usual(ground.vs30) for name, (usual, _) in _BASINS.items()}
    given = {name: getattr(ground, name) for name in _BASINS if getattr(ground, name) is not None}
    return terms | {name.removeprefix("unknown_"): value for name, value in ground.other_terms} | given


@contextmanager
def _calling(name: str) -> Iterator[None]:
    """hazardlib raises errors of every kind. Its models' own warnings are kept, and those of its numerics dropped."""
    with _LOCK, warnings.catch_warnings(record=True, action="always") as caught, np.errstate(all="ignore"):
        try:
            yield
            for warning in caught:
                if warning.category is UserWarning and "gsim" in Path(warning.filename).parts:
                    _warnings.setdefault(name, {})[str(warning.message)] = None
        except InputError:
            raise
        except ImportError as error:
            raise InputError(f"{name} needs hazardlib, which does not import ({error}); {INSTALL}", "gmpe") from None
        except Exception as error:
            raise InputError(f"hazardlib fails on {name}: {type(error).__name__}: {error!s:.300}", "gmpe") from None


@cache
def _model(gsim: Gsim) -> HazardlibModel:
    _check_installed(gsim)
    for path, digest in gsim.files:
        if digest_file(path) != digest:
            raise InputError("has changed or moved since the scenario was loaded; load it again", file=str(path))
    text = with_paths_from_working_folder(gsim.text, gsim.folder)
    folder = str(Path.cwd()) if gsim.files else gsim.folder
    try:
        model: HazardlibModel = importlib.import_module("openquake.hazardlib.valid").gsim(text, folder)
    except NameError:
        known = [*gmpes.names(), *importlib.import_module("openquake.hazardlib.gsim").get_available_gsims()]
        raise InputError(unknown("GMPE", gsim.name, known), "gmpe") from None
    return model


@cache
def _maker(gsim: Gsim, imt: str) -> ContextMaker:
    make = importlib.import_module("openquake.hazardlib.contexts").simple_cmaker
    maker: ContextMaker = make([_model(gsim)], [imt], horiz_comp_to_geom_mean=gsim.to_geometric_mean)
    return maker


def _evaluated(maker: ContextMaker, rows: Context) -> Floats:
    """Return ln(median), sigma and tau for each row."""
    if maker not in _mixes and np.ptp(rows.mag) > _ONE_MAGNITUDE:
        _mixes[maker] = _mixes_magnitudes(maker, rows[np.array([rows.mag.argmin(), len(rows) // 2, rows.mag.argmax()])])
    return _together(maker, rows) if _mixes.get(maker) else _by_magnitude(maker, rows)


def _mixes_magnitudes(maker: ContextMaker, rows: Context) -> bool:
    """Its engine gives a model one magnitude at a time. Given more, some fail, and some are wrong in silence."""
    rows.mag = rows.mag.round(2)
    try:
        return bool(np.allclose(_together(maker, rows.copy()), _by_magnitude(maker, rows), rtol=0, atol=1e-7))
    except (ValueError, AssertionError):
        return False


def _together(maker: ContextMaker, rows: Context) -> Floats:
    return maker.get_mean_stds([rows], split_by_mag=False)[:3, 0, 0]


def _by_magnitude(maker: ContextMaker, rows: Context) -> Floats:
    order, found = np.argsort(rows.mag), np.empty((3, len(rows)))
    rows = rows[order]
    rows.mag = rows.mag.round(2) if np.ptp(rows.mag) else rows.mag
    found[:, order] = maker.get_mean_stds([rows])[:3, 0, 0]
    return found
