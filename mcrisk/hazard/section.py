"""The hazard: sources with a ground-motion model, or a curve."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Protocol, Self, TypeAlias, TypeGuard, TypeVar

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, ValidationError, model_validator

from mcrisk.core.errors import InputError, listing, located, unknown
from mcrisk.core.logic_tree import BranchSet
from mcrisk.core.model import FrozenDict, Items, Model, NonNegative, Number, Probability, check_unique, check_weights
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.plugins import offered, with_keys_of
from mcrisk.core.units import Imt
from mcrisk.hazard import gmpes
from mcrisk.hazard.curves.given_curve import Curve
from mcrisk.hazard.groningen.logic_tree import Branches
from mcrisk.hazard.groningen.tables import GroningenTables
from mcrisk.hazard.ground_motion.gmpe import Gmpe
from mcrisk.hazard.job import DEFAULT, Job
from mcrisk.hazard.lognormal.lognormal_gmpe import GmpeFunction, UserGmpe
from mcrisk.hazard.openquake.hazardlib import from_hazardlib
from mcrisk.hazard.rupture_set import RuptureSet
from mcrisk.hazard.seismicity.forecast import Forecast
from mcrisk.hazard.seismicity.timeline import Activity
from mcrisk.hazard.sources import SourceKind
from mcrisk.hazard.sources.zone import replaces_rakes

MAX_DISTANCE = 5000
T = TypeVar("T")
K_co = TypeVar("K_co", covariant=True)
V_co = TypeVar("V_co", covariant=True)

SOURCE_KINDS: dict[str, SourceKind[Model]] = {
    kind.key: kind for kind in offered("mcrisk.hazard.sources", "SOURCE_KINDS", SourceKind)
}

if TYPE_CHECKING:  # which cannot follow `offered`
    from mcrisk.hazard.sources.fault import Fault
    from mcrisk.hazard.sources.zone import Zone

    class Sources(Model):
        zones: Items[Zone] | None = None
        faults: Items[Fault] | None = None

else:
    Sources = with_keys_of(kind.keys for kind in SOURCE_KINDS.values())


class Table(Protocol[K_co, V_co]):
    """A dict whose keys may be of a narrower type than the one declared, which `Mapping` does not allow."""

    def items(self) -> Iterable[tuple[K_co, V_co]]:
        """Return the pairs of a key and its value."""


GmpeOption: TypeAlias = str | GmpeFunction
"""One GMPE: the name of a built-in model or of one in hazardlib, or a function."""
GmpeWeights: TypeAlias = Table[GmpeOption, float]
"""Several GMPEs, each with its weight in the logic tree."""
GmpesByRegion: TypeAlias = Mapping[str, GmpeOption | GmpeWeights]
"""The GMPE or the weighted GMPEs of each tectonic region."""


def gmpe_name(gmpe: object) -> str:
    """Return the name of a GMPE that is given as a name or as a function."""
    return gmpe if isinstance(gmpe, str) else getattr(gmpe, "__name__", type(gmpe).__name__)


def distinct_names(models: Iterable[object]) -> list[str]:
    """Return the name of each GMPE of a table, with a number added where a function has the name of another GMPE."""
    models = list(models)
    taken = {model for model in models if isinstance(model, str)}
    names = []
    for model in models:
        name = gmpe_name(model)
        number = 1
        while callable(model) and name in taken:
            number += 1
            name = f"{gmpe_name(model)} ({number})"
        taken.add(name)
        names.append(name)
    return names


def is_by_region(gmpe: object) -> TypeGuard[GmpesByRegion]:
    """Return whether a value of `hazard.gmpe` is a table of regions, and not one GMPE or a table of weights."""
    return isinstance(gmpe, dict) and any(isinstance(item, str | dict) or callable(item) for item in gmpe.values())


def _check_gmpe(value: object) -> object:
    """Return a valid value of `hazard.gmpe`, with its tables frozen."""
    if not is_by_region(value) or any(not isinstance(key, str) or key in gmpes.names() for key in value):
        return _check_weighted_gmpes(value)
    checked = {}
    for region, choice in value.items():
        with located(key=region):
            checked[region] = _check_weighted_gmpes(choice)
    return FrozenDict(checked)


def _check_weighted_gmpes(value: object) -> object:
    """Return one valid GMPE, or a frozen table of valid GMPEs whose weights sum to 1."""
    if not isinstance(value, dict):
        _build_gmpe(value)
        return value
    for gmpe in value:
        _build_gmpe(gmpe)
    try:
        weights = TypeAdapter(list[Probability]).validate_python(list(value.values()))
    except ValidationError:
        raise InputError("each GMPE's weight must be a number from 0 to 1") from None
    check_weights(weights, "")
    return FrozenDict(zip(value, weights, strict=True))


def _build_gmpe(gmpe: object, name: str = "") -> Gmpe:
    """Return the model for a function or a name. A built-in model takes precedence over hazardlib's."""
    if callable(gmpe):
        return UserGmpe(gmpe, name=name or gmpe_name(gmpe))
    if not isinstance(gmpe, str):
        raise InputError(unknown("GMPE", gmpe, gmpes.names()))
    return gmpes.built_in(gmpe) if gmpe in gmpes.names() else from_hazardlib(gmpe)


def _write_gmpe(value: object) -> object:
    """Return a value of `hazard.gmpe` as plain data, with each function replaced by its name."""
    if isinstance(value, dict):
        return dict(zip(distinct_names(value), map(_write_gmpe, value.values()), strict=True))
    return value if isinstance(value, float) else gmpe_name(value)


def _check_maximum_distance(value: object) -> float | Mapping[str, float]:
    if isinstance(value, dict):
        return FrozenDict((region, _check_distance(km)) for region, km in value.items())
    return _check_distance(value)


def _check_distance(km: object) -> float:
    if isinstance(km, bool) or not isinstance(km, int | float) or not 0 < km <= MAX_DISTANCE:
        raise InputError(
            f"must be km, above 0 and up to {MAX_DISTANCE:,}, or a table of them by region; got {km!r:.60}"
        )
    return float(km)


def _check_job(value: object) -> Job:
    if not isinstance(value, Job):
        raise InputError("must be the path of an OpenQuake job.ini, which mcrisk.load reads")
    return value


def _check_forecast(value: object) -> Forecast:
    if not isinstance(value, Forecast):
        raise InputError('must be a table such as { file = "rates.dat", years = 5 }, which mcrisk.load reads')
    return value


def _check_tables(value: object) -> GroningenTables:
    if not isinstance(value, GroningenTables):
        raise InputError("must be a folder; in Python, what mcrisk.load_groningen_tables(folder) returns")
    return value


_Tables = Annotated[GroningenTables, PlainValidator(_check_tables), PlainSerializer(lambda tables: tables.folder)]

if TYPE_CHECKING:
    # GmpeWeights or GmpesByRegion, as one type, since type checkers cannot fit a literal to a union of tables.
    _Gmpe: TypeAlias = GmpeOption | Table[GmpeOption, float | GmpeOption | GmpeWeights]
    _Job: TypeAlias = Job
    _Forecast: TypeAlias = Forecast
    _MaximumDistance: TypeAlias = float | Mapping[str, float]
else:  # pydantic must not look inside these types, so the functions above check them
    _Gmpe = Annotated[object, PlainValidator(_check_gmpe), PlainSerializer(_write_gmpe)]
    _Job = Annotated[object, PlainValidator(_check_job), PlainSerializer(lambda job: job.file)]
    _Forecast = Annotated[object, PlainValidator(_check_forecast), PlainSerializer(lambda forecast: forecast.keys)]
    _MaximumDistance = Annotated[object, PlainValidator(_check_maximum_distance)]


class Hazard(Sources):
    """The seismic hazard, which is given by sources, by an OpenQuake `job`, or by a hazard `curve`.

    Sources are `zones`, `faults` or a gridded `forecast`. They need a `gmpe` and an intensity measure `imt`.

    `gmpe` is a name, a function, a table of either with weights, or a table of those by region. A function returns
    ln(median in g) and the total sigma. It names the keywords that it wants: `imt`, the site's terms such as `vs30`,
    and arrays that broadcast together: `magnitude`, `distance` (epicentral, km), `depth`, `rake`, `rhypo`, `rrup`,
    `rjb`, `rx`, `ry0`, `ztor`, `dip` and `width`.

    `motion_factor` multiplies every ground motion. A building is still designed for the hazard without that factor.
    """

    imt: Imt | None = None
    gmpe: _Gmpe | None = None
    truncation: NonNegative | None = None
    curve: Curve | None = None
    tables: _Tables | None = None
    branches: Branches | None = None
    job: _Job | None = None
    forecast: _Forecast | None = None
    activity: Activity | None = None
    component: Literal["arbitrary", "geometric-mean"] | None = None
    maximum_distance: _MaximumDistance | None = None
    ruptures: Literal["points", "finite"] | None = None
    motion_factor: Annotated[Number, Field(ge=0.01, le=100)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _defaults(cls, data: object) -> object:
        if isinstance(data, dict) and isinstance(job := data.get("job"), Job):
            job_defaults = {"imt": next(iter(job.levels)), "truncation": job.truncation}
            return {**data, **{key: value for key, value in job_defaults.items() if data.get(key) is None}}
        if isinstance(data, dict) and data.get("imt") is None and data.get("gmpe") in gmpes.names():
            return {**data, "imt": gmpes.built_in(data["gmpe"]).default_imt}
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        source_keys = self.given(*SOURCE_KINDS)
        # Sources of several kinds and a forecast may be combined, so the first of them stands for all.
        first_source = (source_keys or self.given("forecast"))[:1]
        given_as = self.one_of(*(first_source or list(SOURCE_KINDS)[::-1]), "job", "curve")
        if given_as == "curve":
            for key in self.given(
                "gmpe", "truncation", "tables", "branches", "component", "maximum_distance", "ruptures"
            ):
                raise InputError("does not apply to a hazard curve; remove it", key)
            return self
        if given_as != "job":
            if self.gmpe is None or self.imt is None:
                raise InputError(f'{given_as} need a gmpe and an imt, such as "AkkarEtAlRhyp2014" and "PGA"')
            check_unique((source.name for key in source_keys for source in getattr(self, key)), given_as)
            if self.forecast is None and not any(
                rupture_set.magnitudes.total_rate for rupture_set in rupture_sets(self)
            ):
                raise InputError("every source has a rate of 0; at least one must have earthquakes", given_as)
        for gmpe in list_gmpes(self):
            gmpe.check(self)
        for key in self.given("tables", "branches", "component"):
            check_gmpe_takes_key(self, key)
        return self

    def _hypocentral_depths(self) -> Iterator[float]:
        """Yield the depths in km that its own sources give their earthquakes, for `GmpeSettings`."""
        return (mechanism.depth for rupture_set in rupture_sets(self) for mechanism in rupture_set.mechanisms)


def check_gmpe_takes_key(hazard: Hazard, key: str) -> None:
    """Raise an InputError unless one of the hazard's GMPEs has this key among its `own_keys`."""
    if not any(key in gmpe.own_keys for gmpe in list_gmpes(hazard)):
        names = gmpes.join_names_where(lambda gmpe: key in gmpe.own_keys)
        raise InputError(f"goes with gmpe = '{names}' alone; remove it", key)


def rupture_sets(hazard: Hazard) -> Iterator[RuptureSet]:
    """Yield the rupture sets of the hazard's own sources as they are written, without a job or a logic tree."""
    for key, kind in SOURCE_KINDS.items():
        for source in getattr(hazard, key) or ():
            yield from kind.ruptures(source)
    if hazard.forecast:
        yield from hazard.forecast.ruptures()


def look_up_region(table: Mapping[str, T], region: str | None, key: str) -> T:
    """Return a table's entry for a tectonic region, or else its default entry. An error names the table by `key`."""
    name = region if region is not None and region in table else DEFAULT
    if name not in table:
        subject = "sources without a region" if region is None else f"the region '{region}'"
        raise InputError(f"has nothing for {subject}; it names {listing(table)}. Add that, or '{DEFAULT}'", key)
    return table[name]


def build_region_gmpes(hazard: Hazard, region: str | None) -> BranchSet[Gmpe]:
    """Return the GMPEs of a tectonic region with their weights. `hazard.gmpe` takes precedence over a job's GMPEs."""
    if hazard.gmpe is None:
        assert hazard.job is not None
        by_measure = look_up_region(hazard.job.gmpes, region, "job")
        return by_measure.get(hazard.imt) or by_measure[None]
    choice: object = hazard.gmpe
    title = ""
    if is_by_region(hazard.gmpe):
        choice = look_up_region(hazard.gmpe, region, "gmpe")
        title = f"gmpe, {region if region in hazard.gmpe else DEFAULT}"
    weights: dict[object, float] = choice if isinstance(choice, dict) else {choice: 1.0}
    models = tuple(map(_build_gmpe, weights, distinct_names(weights)))
    return BranchSet("hazard.gmpe", models, tuple(weights.values()), title)


def list_gmpes(hazard: Hazard) -> list[Gmpe]:
    """Return the hazard's GMPEs, each once and in the order in which they are written. A hazard curve has none."""
    if hazard.curve is not None:
        return []
    regions: Iterable[str | None]
    if is_by_region(hazard.gmpe):
        regions = hazard.gmpe
    elif hazard.job:
        regions = hazard.job.gmpes
    else:
        regions = [None]
    return list(dict.fromkeys(gmpe for region in regions for gmpe, _ in build_region_gmpes(hazard, region)))


def find_typologies(hazard: Hazard) -> dict[str, Gmpe]:
    """Return the names of the building typologies that the hazard's GMPEs bring, each with its GMPE."""
    return {name: gmpe for gmpe in list_gmpes(hazard) for name in gmpe.typologies(hazard)}


def with_imt(hazard: Hazard, imt: str) -> Hazard:
    """Return the same hazard for another intensity measure."""
    with located(key="hazard"):
        return Hazard(**{**dict(hazard), "imt": imt})


def describe_hazard_inputs(hazard: Hazard, regions: Sequence[str | None]) -> list[Notice]:
    """Return notices of inputs that do not have the effect that they seem to. `regions` are those of the sources."""
    notices: list[Notice] = []
    region_names = sorted(filter(None, regions))
    if hazard.job and hazard.gmpe is not None:
        notices.append(Notice("hazard.gmpe replaces the job's own GMPEs.", NoticeKind.INPUT, "hazard.gmpe"))
    if len(region_names) > 1 and hazard.gmpe is not None and not is_by_region(hazard.gmpe):
        text = f"The sources lie in the regions {listing(region_names)}; all get the same GMPE."
        notices.append(Notice(text, NoticeKind.INPUT, "hazard.gmpe"))
    gmpes_by_region = hazard.gmpe if is_by_region(hazard.gmpe) else None
    for key, table in [("gmpe", gmpes_by_region), ("maximum_distance", hazard.maximum_distance)]:
        if isinstance(table, dict) and (unused := [name for name in table if name not in (*region_names, DEFAULT)]):
            text = f"hazard.{key} names {listing(unused)}, where no source lies."
            notices.append(Notice(text, NoticeKind.UNUSED, f"hazard.{key}"))
    if replaced := [zone.name for zone in hazard.zones or () if replaces_rakes(zone)]:
        text = f"In {listing(replaced, 5)}, the zone's own rakes replace those of its planes."
        notices.append(Notice(text, NoticeKind.INPUT, "hazard.zones"))
    return notices
