"""The settings of a job.ini: which of them count, and their values."""

import ast
import configparser
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from mcrisk.core.errors import InputError, listing
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.text import note, read_text

MAX_BYTES = 5 * 2**20

# They steer OpenQuake's numerics, its outputs, its sampling, or what follows the hazard. differences.py has a
# notice for those with which OpenQuake's own result changes.
_HARMLESS = re.compile(
    r"area_source_discretization|(rupture|complex_fault)_mesh_spacing|floating_[xy]_step|pointsource_distance"
    r"|ps_grid_spacing|collapse_(level|gsim_logic_tree)|minimum_intensity|split_(sources|time|by_gsim)|tiling|tile_spec"
    r"|concurrent_tasks|optimize_same_id_sources|cache|strict|max_(potential_paths|data_transfer)|vs30_tolerance"
    r"|minimum_engine_version|(random|ses|master)_seed|number_of_logic_tree_samples|(over)?sampling(_method)?"
    r"|(risk_)?investigation_time|use_rates|ses_per_logic_tree_path|ground_motion_fields|hazard_curves_from_gmfs"
    r"|export_dir|exports|mean|max|std|quantiles|(mean|max|quantile)_hazard_curves|individual_(rlzs|curves)"
    r"|hazard_maps|uniform_hazard_spectra|postproc_(func|args)|disagg_\w+|\w+_disagg|(mag|distance|coordinate)_bin_width"
    r"|num_epsilon_bins|epsilon_star|discard_assets|asset_hazard_distance|ignore_encoding_errors"
)
_NOT_MODELLED = re.compile(
    r"amplification_\w+|soil_intensities|reqv\w*|delta_rates\w*|site_labels|smlt_branch|maximum_rupture_depth"
    r"|rupture_(model\w*|dict)|shakemap\w*|station_data\w*|gmfs\w*|hazard_curves_(csv|file)|hazard_calculation_id"
)
_SCALE = re.compile(r"(log|lin)scale\s*\(([^()]*)\)")


class Settings:
    """Each is taken once. What nothing took is harmless, or is reported."""

    def __init__(self, path: Path) -> None:
        self.path, self._written = path, _parse(read_text(path, MAX_BYTES))
        self._left = dict(self._written)
        for key in filter(_NOT_MODELLED.fullmatch, self._left):
            raise InputError("is not modelled by mcrisk, and would change the result", key)

    def has(self, key: str) -> bool:
        return key in self._left

    def written(self, key: str) -> str:
        """Return a setting's text without taking it, also after it has been taken."""
        return self._written.get(key, "")

    def text(self, key: str) -> str:
        return self._left.pop(key, "")

    def flag(self, key: str) -> bool:
        if (word := self.text(key).lower()) not in ("", "0", "1", "false", "true"):
            raise InputError(f"must be true or false, got '{word:.40}'", key)
        return word in ("1", "true")

    def number(self, key: str, low: float = 0, high: float = math.inf) -> float | None:
        return in_range(value, key, low, high) if (value := self.literal(key)) is not None else None

    def literal(self, key: str) -> Any:
        """A number, or Python's lists and dicts of them."""
        if not (text := self.text(key)):
            return None
        try:
            return ast.literal_eval(_SCALE.sub(_spelt_out, " ".join(text.split())))
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            raise InputError(f"cannot be read: '{text:.80}'; check its brackets, quotes and commas", key) from None

    def files(self, key: str) -> list[Path]:
        return files_named(self.text(key), self.path.parent)

    def report_unused(self) -> None:
        if unused := [key for key in self._left if not _HARMLESS.fullmatch(key)]:
            note(
                f"{self.path.name}: the settings {listing(unused, 30)} were not used. Check their spelling.",
                NoticeKind.UNUSED,
            )


def in_range(value: Any, key: str, low: float = 0, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= min(high, 1e300):
        limits = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
        raise InputError(f"must be a number {limits}, got {value!r:.60}", key)
    return float(value)


def files_named(text: str, folder: Path) -> list[Path]:
    """Spaces part them, unless they belong to the name of one file."""
    text = text.strip().replace("\\", "/")
    whole = " " in text and len(text) < 250 and (folder / text).is_file()
    return [folder / name for name in ([text] if whole else text.split())]


def _parse(text: str) -> dict[str, str]:
    parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=("#", ";"), default_section="\0")
    try:
        parser.read_string("[\1]\n" + text.replace("\xa0", " "))
    except configparser.DuplicateOptionError as error:
        raise InputError("is given twice; keep one", error.option) from None
    except configparser.DuplicateSectionError as error:
        raise InputError(f"has the section [{error.section}] twice; keep one") from None
    except configparser.ParsingError as error:
        number = error.errors[0][0] - 1
        raise InputError("is not a setting, which is written as name = value", f"line {number}") from None
    found: dict[str, str] = {}
    for key, value in (item for section in parser.sections() for item in parser[section].items()):
        if key != "gsim" and (swallowed := re.search(r"\n(\w+)\s*=", value)):
            raise InputError(f"is indented, so it would count as part of {key}; line the two up", swallowed[1])
        if found.setdefault(key, value.strip()) != value.strip():
            raise InputError("is given twice, with different values; keep one", key)
    return {key: value for key, value in found.items() if value}


def _spelt_out(scale: re.Match[str]) -> str:
    low, high, count = ast.literal_eval(scale[2])
    if not 0 < low < high or count not in range(2, 1001):
        raise ValueError
    return str((np.geomspace if scale[1] == "log" else np.linspace)(low, high, int(count)).tolist())
