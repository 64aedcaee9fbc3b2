"""Deadlines on the command line: working times, or dates in the instance's calendar."""

import math
from dataclasses import replace
from typing import Annotated, Self

from typer import Option

from flowtrim import Fault, Instance, InvalidInput
from flowtrim.files.dates import calendar_moment, iso_date
from flowtrim.model.errors import show
from flowtrim.model.options import goal_deadline
from flowtrim_cli.flags.lists import split


class _Date(float):
    """A deadline given as a date. It is NaN, which every verb refuses, until `deadline_for`."""

    text: str

    def __new__(cls, text: str) -> Self:
        date = super().__new__(cls, math.nan)
        date.text = text
        return date


def _time_or_date(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return _Date(text.strip())


Deadline = Annotated[
    float | None,
    Option(
        metavar="T", parser=_time_or_date, help="When every job must be done: a time or a date."
    ),
]


def deadline_for(instance: Instance, given: float | None, flag: str = "--deadline") -> float | None:
    """The deadline in the instance's working time. A day without a time means its end."""
    if not isinstance(given, _Date):
        return given
    if iso_date(given.text) is None:
        kinds = "a number, or a date" if flag == "--deadline" else "numbers, or dates"
        rule = f"must be {kinds} such as 2027-04-02T12:00"
        raise InvalidInput(Fault(flag, rule, show(given.text)))
    moment = calendar_moment(flag, given.text, instance.calendar, is_end=True)
    try:
        return goal_deadline(instance, None, moment)
    except InvalidInput as error:
        raise InvalidInput(replace(fault, field=flag) for fault in error.faults) from None


def deadlines_for(instance: Instance, text: str) -> list[float]:
    given = map(_time_or_date, split("--deadlines", text))
    return [deadline_for(instance, each, "--deadlines") or 0.0 for each in given]
