"""A sheet's rows as a pandas DataFrame. pandas is not a required dependency."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from flowtrim.files.writing.sheets import Rows

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_FLAGS = ("critical", "skipped", "frozen", "changed", "wait_broken")
_NUMBERS_WITH_BLANKS = ("cost", "lower_bound", "due_time", "deadline")


def data_frame(rows: Rows) -> "DataFrame":
    """With booleans for yes and no, NaN for a blank number and NaT for a blank date."""
    try:
        import pandas
    except ModuleNotFoundError as error:
        message = "to_frame() needs pandas: run `pip install pandas`, or use to_dict()"
        raise ModuleNotFoundError(message, name=error.name) from error
    header, *body = rows
    frame = pandas.DataFrame([list(map(_in_utc, row)) for row in body], columns=header)
    for place, name in enumerate(frame.columns):
        if name in _FLAGS:
            frame[name] = frame[name] == "yes"
        elif name == "position" and frame[name].isna().any():
            frame[name] = frame[name].astype("Int64")
        elif name in _NUMBERS_WITH_BLANKS:
            frame[name] = frame[name].astype(float)
        elif name.endswith("_at") and body:
            moments = pandas.to_datetime(frame[name], utc=True)
            frame[name] = _in_zone(moments, frame["time_zone"][0], [row[place] for row in body])
    return frame


def _in_utc(cell: object) -> object:
    return cell.astimezone(UTC) if isinstance(cell, datetime) else cell


def _in_zone(moments: "Series", zone: str, cells: Sequence[Any]) -> "Series":
    """The moments stay in UTC unless pandas reads the plant's clock as the cells do.

    pandas looks a zone's rules up by its name, on the host, even if it is handed the zone itself.
    """
    try:
        shown = moments.dt.tz_convert(zone)
    except KeyError:
        return moments
    clocks = [cell.replace(tzinfo=None) for cell in cells if cell]
    return shown if shown.dt.tz_localize(None).dropna().tolist() == clocks else moments
