"""A sheet's rows as a pandas DataFrame. pandas is not a required dependency."""

from typing import TYPE_CHECKING

from flowtrim.io.sheets import Rows

if TYPE_CHECKING:
    from pandas import DataFrame

_FLAGS = ("critical", "skipped")
_NUMBERS_WITH_BLANKS = ("cost", "lower_bound", "due_time", "deadline")


def data_frame(rows: Rows) -> "DataFrame":
    """With booleans for yes and no, NaN for a blank number and NaT for a blank date."""
    try:
        import pandas
    except ModuleNotFoundError as error:
        message = "to_frame() needs pandas: run `pip install pandas`, or use to_dict()"
        raise ModuleNotFoundError(message, name=error.name) from error
    header, *body = rows
    frame = pandas.DataFrame(body, columns=header)
    for name in frame.columns:
        if name in _FLAGS:
            frame[name] = frame[name] == "yes"
        elif name in _NUMBERS_WITH_BLANKS:
            frame[name] = frame[name].astype(float)
        elif name.endswith("_at") and body:
            moments = pandas.to_datetime(frame[name], utc=True)
            frame[name] = moments.dt.tz_convert(frame["time_zone"][0])
    return frame
