"""Moments on the command line: working times, or dates in the instance's calendar."""

import math
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Self

from typer import Option

from flowtrim import Fault, Instance, InvalidInput
from flowtrim.files.dates import calendar_moment, iso_date
from flowtrim.model.errors import show
from flowtrim.model.options import goal_deadline
from flowtrim_cli.flags.lists import split


class _Date(float):
    """A moment given as a date. It is NaN, which every verb refuses, until it is converted."""

    text: str

    def __new__(cls, text: str) -> Self:
        date = super().__new__(cls, math.nan)
        date.text = text
        return date


def time_or_date(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return _Date(text.strip())


Deadline = Annotated[
    float | None,
    Option(metavar="T", parser=time_or_date, help="When every job must be done: a time or a date."),
]


def moment_for(
    instance: Instance, given: float | None, flag: str, *, is_end: bool
) -> tuple[float | None, datetime | None]:
    """The time, or else the date. A day without a time means its end, or its beginning."""
    if not isinstance(given, _Date):
        return given, None
    if iso_date(given.text) is None:
        kinds = "numbers, or dates" if flag == "--deadlines" else "a number, or a date"
        rule = f"must be {kinds} such as 2027-04-02T12:00"
        raise InvalidInput(Fault(flag, rule, show(given.text)))
    return None, calendar_moment(flag, given.text, instance.calendar, is_end=is_end)


def deadline_for(instance: Instance, given: float | None, flag: str = "--deadline") -> float | None:
    """The deadline in the instance's working time."""
    time, moment = moment_for(instance, given, flag, is_end=True)
    try:
        return goal_deadline(instance, time, moment)
    except InvalidInput as error:
        raise InvalidInput(replace(fault, field=flag) for fault in error.faults) from None


def deadlines_for(instance: Instance, text: str) -> list[float]:
    given = map(time_or_date, split("--deadlines", text))
    return [deadline_for(instance, each, "--deadlines") or 0.0 for each in given]
