"""Aware datetimes: reading, writing, and counting them in microseconds since 1970."""

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Ints

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
SECOND = 1_000_000

NEEDS_A_ZONE = "must be a date and time with its time zone, in the years 1 to 9999"


def in_utc(value: object) -> datetime | None:
    """A plain datetime in UTC, where arithmetic has no surprises. None unless it is aware."""
    if not isinstance(value, datetime):
        return None
    try:
        return EPOCH + microseconds(value) * MICROSECOND
    except (TypeError, ValueError, OverflowError):
        return None


def parse(value: object) -> datetime | None:
    """`in_utc`, for a datetime or its RFC 3339 text."""
    try:
        return in_utc(datetime.fromisoformat(value.upper()) if isinstance(value, str) else value)
    except ValueError:
        return None


def microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // MICROSECOND


def datetimes(counts: Ints) -> NDArray[Any]:
    """The inverse of `microseconds`, as an array of objects."""
    return np.asarray(counts.astype("timedelta64[us]").astype(object) + EPOCH)


def as_json(moment: datetime) -> str:
    """As protobuf prints it: in UTC, with no, three or six decimals."""
    exact = moment.microsecond == 0 or moment.microsecond % 1000
    text = moment.astimezone(UTC).isoformat(timespec="auto" if exact else "milliseconds")
    return text.replace("+00:00", "Z")


def as_message(moment: datetime) -> dict[str, int]:
    seconds, rest = divmod(microseconds(moment), SECOND)
    return {"seconds": seconds, "nanos": 1000 * rest}
