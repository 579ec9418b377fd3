"""The values that Python has no type for, and the conversion of rarer types to usual ones."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from ._errors import build

_NANOS_PER_DAY = 86_400 * 10**9


@dataclass(frozen=True)
class Duration:
    """A length of time that a `timedelta` cannot hold, because it has months or nanoseconds."""

    months: int = 0
    days: int = 0
    seconds: int = 0
    nanoseconds: int = 0


@dataclass(frozen=True)
class Point:
    """A place. `srid` names its coordinate system, and is by default the Cartesian one.

    In WGS 84, which is 4326 or with a height 4979, `x` is the longitude and `y` the latitude.
    """

    x: float
    y: float
    z: float | None = None
    srid: int = 0

    def __post_init__(self) -> None:
        if self.srid == 0:
            object.__setattr__(self, "srid", 7203 if self.z is None else 9157)


class SplitTimedelta(timedelta):
    """A `timedelta` that remembers how many of its days are calendar days.

    To a query, 36 hours differ from a day and 12 hours, since a day may have 23 or 25.
    """

    calendar_days: int

    @classmethod
    def of(cls, days: int, seconds: int, microseconds: int) -> "SplitTimedelta":
        delta = cls(days, seconds, microseconds)
        delta.calendar_days = days
        return delta

    def __reduce__(self) -> tuple[Any, ...]:
        return (*super().__reduce__()[:2], vars(self))

    def __repr__(self) -> str:
        return repr(timedelta(self.days, self.seconds, self.microseconds))


class _NanosecondDatetime(datetime):
    """Carries NumPy's nanoseconds to the native module, under the name that pandas uses."""

    nanosecond: int


def plain(value: Any) -> Any:
    """The same value in types that the native module converts."""
    # A library that has not been imported cannot have made the value.
    numpy = sys.modules.get("numpy")
    pandas = sys.modules.get("pandas")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if numpy and isinstance(value, numpy.ndarray | numpy.generic):
        return _from_numpy(numpy, value)
    if pandas and isinstance(value, pandas.Series | pandas.Index):
        return value.tolist()
    if isinstance(value, memoryview) and value.format not in "Bc":
        return value.tolist()
    if isinstance(value, bytearray | memoryview):
        return bytes(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Sequence):
        return list(value)
    raise _refusal(f"this {type(value).__name__}")


def _refusal(what: str) -> Exception:
    advice = "convert it to a str, an int, a float or a list"
    return build("Conversion", f"the graph has no type that holds {what} exactly; {advice}")


def _from_numpy(numpy: Any, value: Any) -> Any:
    kind = value.dtype.kind
    if value is numpy.ma.masked:
        return None
    if kind in "Mm":
        # `tolist` would turn nanoseconds into plain integers.
        if value.ndim > 0:
            return list(value.view(numpy.ndarray) if isinstance(value, numpy.matrix) else value)
        return _from_numpy_time(numpy, value[()])
    if kind not in "biufUSTO" or (kind == "f" and value.dtype.itemsize > 8):
        raise _refusal(f"NumPy's {value.dtype}")
    return value.tolist()


def _from_numpy_time(numpy: Any, value: Any) -> Any:
    if numpy.isnat(value):
        return None
    unit, step = numpy.datetime_data(value.dtype)
    count = int(value.astype("int64")) * step
    is_duration = value.dtype.kind == "m"
    if is_duration and unit in ("Y", "M"):
        return Duration(months=count * (12 if unit == "Y" else 1))
    if is_duration and unit == "ns":
        days = abs(count) // _NANOS_PER_DAY * (-1 if count < 0 else 1)
        seconds, nanoseconds = divmod(count - days * _NANOS_PER_DAY, 10**9)
        return Duration(0, days, seconds, nanoseconds)
    if unit == "ns":
        microseconds, nanosecond = divmod(count, 1000)
        instant = _NanosecondDatetime(1970, 1, 1) + timedelta(microseconds=microseconds)
        instant.nanosecond = nanosecond
        return instant
    # NumPy gives an integer for whatever Python's own types cannot hold.
    item = value.item()
    if not isinstance(item, date | timedelta):
        raise _refusal(repr(value))
    return item
