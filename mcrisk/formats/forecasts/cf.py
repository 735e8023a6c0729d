"""Missing values, packed values and times in a NetCDF file, by the CF conventions (sections 2.5.1, 8.1 and 4.4)."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from mcrisk.core.arrays import Bools, Floats
from mcrisk.core.errors import InputError

Attributes = Mapping[str, object]
Stored = NDArray[np.generic]

# What NetCDF leaves in values that were never written. Bytes have no such default.
_DEFAULT_FILL = {
    **dict.fromkeys(("f4", "f8"), 9.9692099683868690e36),
    **{"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806},
    **{"u2": 65535, "u4": 4294967295, "u8": 18446744073709551614},
}
_DAYS_IN_UNIT = {
    r"weeks?": 7.0,
    r"d|days?": 1.0,
    r"h|hrs?|hours?": 1 / 24,
    r"mins?|minutes?": 1 / 1440,
    r"s|secs?|seconds?": 1 / 86400,
    r"ms|msecs?|millisec(?:ond)?s?": 1e-3 / 86400,
    r"us|microsec(?:ond)?s?": 1e-6 / 86400,
    r"ns|nanosec(?:ond)?s?": 1e-9 / 86400,
}
_YEARS = r"a|yrs?|(?:common_)?years?"
_TIME_UNITS = re.compile(
    r"(?P<unit>\w+) (?:since|after|from|ref|@) (?P<year>\d{1,4})(?:-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?)?"
    r"(?:[t ](?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::\d\d?(?:\.\d*)?)?)?)? ?(?:z|utc|gmt|[-+ ]\d\d?(?::?\d\d)?)?"
)
_FIXED_YEARS = {"noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366, "360_day": 360}  # days
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian", "utc", "tai")


def attribute_text(value: object) -> str:
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def unpack(stored: Stored, attributes: Attributes) -> Floats:
    """Return the values that the stored ones stand for, with NaN for those that are missing."""
    missing = is_marked_missing(stored, attributes) | is_invalid(stored, attributes)
    scale, offset = _numbers(attributes, "scale_factor", 1)[0], _numbers(attributes, "add_offset", 0)[0]
    return np.where(missing, np.nan, _with_sign(stored, attributes) * scale + offset)


def packing_step(dtype: np.dtype[np.generic], attributes: Attributes) -> float:
    """Return the distance between the values that packing into whole numbers can store, or 0 if there is none."""
    is_packed = dtype.kind in "iu" and "scale_factor" in attributes
    return abs(float(_numbers(attributes, "scale_factor", 1)[0])) if is_packed else 0.0


def is_marked_missing(stored: Stored, attributes: Attributes) -> Bools:
    fill = _numbers(attributes, "_FillValue", _DEFAULT_FILL.get(stored.dtype.str[1:], np.nan))
    markers = np.r_[fill, _numbers(attributes, "missing_value", np.nan)]
    return np.isin(stored.astype(float), _as_stored(markers, stored))


def is_invalid(stored: Stored, attributes: Attributes) -> Bools:
    """The valid range is that of the values as stored, before they are unpacked."""
    limits = np.r_[_numbers(attributes, "valid_min", -np.inf), _numbers(attributes, "valid_max", np.inf)]
    limits = _numbers(attributes, "valid_range", np.nan) if "valid_range" in attributes else limits
    if len(limits) != 2:
        raise InputError("must have two numbers as its valid_range, or one each as its valid_min and valid_max")
    low, high = _as_stored(limits, stored)
    if _is_unsigned(stored, attributes) and high < 0:
        high += 256.0**stored.itemsize
    values = _with_sign(stored, attributes)
    return np.asarray((values < low) | (values > high))


def _numbers(attributes: Attributes, name: str, default: float) -> Floats:
    try:
        numbers = np.ravel(np.asarray(attributes.get(name, default), dtype=float))
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if not len(numbers):
        raise InputError(f"has an attribute {name} that is not a number; correct or remove it")
    return numbers


def _as_stored(numbers: Floats, stored: Stored) -> Floats:
    """Round to the precision of the variable, since an attribute may have been written with more."""
    with np.errstate(over="ignore"):
        return numbers.astype(stored.dtype).astype(float) if stored.dtype.kind == "f" else numbers


def _is_unsigned(stored: Stored, attributes: Attributes) -> bool:
    return stored.dtype.kind == "i" and attribute_text(attributes.get("_Unsigned", "")).casefold() == "true"


def _with_sign(stored: Stored, attributes: Attributes) -> Floats:
    values = stored.astype(float)
    return values % 256.0**stored.itemsize if _is_unsigned(stored, attributes) else values


def decode_times(times: Floats, attributes: Attributes) -> list[datetime]:
    """Return the dates of a time axis to within a day or two, in the time zone of the file.

    Years and months are taken as those of the calendar. Times without an origin may be the years themselves.
    """
    units = " ".join(attribute_text(attributes.get("units", "")).casefold().split())
    calendar = attribute_text(attributes.get("calendar", "standard")).strip().casefold()
    if calendar not in (*_REAL_CALENDARS, *_FIXED_YEARS):
        raise InputError(f"has times in the calendar '{calendar:.40}'; save them in the standard calendar")
    if re.fullmatch(f"{_YEARS}|", units) and ((times > 1900) & (times < 3000)).all():
        return [_date_in_year(time) for time in times.tolist()]
    try:
        if match := _TIME_UNITS.fullmatch(units):
            return [_decode_time(time, match, calendar) for time in times.tolist()]
    except (ValueError, OverflowError):
        pass
    raise InputError(f"has times in '{units:.60}'; they must be as in 'days since 2023-10-01'")


def _decode_time(time: float, units: re.Match[str], calendar: str) -> datetime:
    year, month, day = (int(units[part] or 1) for part in ("year", "month", "day"))
    if re.fullmatch(f"{_YEARS}|months?", units["unit"]):
        months, fraction = divmod(month - 1 + time * (1 if units["unit"].startswith("month") else 12), 1)
        return datetime(year + int(months) // 12, int(months) % 12 + 1, 1) + timedelta(day - 1 + 30 * fraction)
    (days_in_unit,) = (days for pattern, days in _DAYS_IN_UNIT.items() if re.fullmatch(pattern, units["unit"]))
    days = day - 1 + int(units["hour"] or 0) / 24 + int(units["minute"] or 0) / 1440 + time * days_in_unit
    days = round(days, 6)
    if length := _FIXED_YEARS.get(calendar):
        like_year = 2000 if length == 366 else 2001
        days += 30 * (month - 1) if length == 360 else datetime(like_year, month, 1).timetuple().tm_yday - 1
        return _date_in_year(year + days / length)
    is_julian = calendar == "julian" or (calendar != "proleptic_gregorian" and (year, month, day) < (1582, 10, 15))
    date = datetime(year, month, 1) + timedelta(days + is_julian * _julian_lag(year - (month < 3)))
    return date - timedelta(_julian_lag(date.year)) if calendar == "julian" else date


def _julian_lag(year: int) -> int:
    """Return the days by which the Julian calendar is behind the Gregorian one."""
    return year // 100 - year // 400 - 2


def _date_in_year(year: float) -> datetime:
    return datetime(int(year), 1, 1) + timedelta(round(365 * (year % 1), 6))
