"""Dates as people type them, to aware datetimes on the plant's clock."""

from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.calendar.zones import zone_named
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.timestamps import NEEDS_A_ZONE, in_utc

NEEDS_A_CALENDAR = "is a date, so it needs a calendar: give --start and --time-zone"


def iso_date(text: str) -> date | None:
    """2027-03-26 as a date; 2027-03-26T14:00, with or without an offset, as a datetime."""
    for kind in (date, datetime) if text[4:5] == "-" else ():
        with suppress(ValueError):
            return kind.fromisoformat(text)
    return None


def on_the_clock(given: date, zone: str, *, is_end: bool = False) -> datetime:
    """The moment in UTC. A day without a time is its beginning or, if `is_end`, its end.

    Raises:
        ValueError: with the rule, if the clocks skip that time or show it twice.
    """
    if not isinstance(given, datetime):
        day = given + timedelta(days=is_end and given < date.max)
        given = datetime.combine(day, time(), zone_named(zone))
    elif given.utcoffset() is None:
        first, second = (given.replace(tzinfo=zone_named(zone), fold=fold) for fold in (0, 1))
        if first.utcoffset() != second.utcoffset():
            if first.astimezone(UTC) > second.astimezone(UTC):
                raise ValueError(f"does not exist in {zone}, where the clocks go forward then")
            both = " or ".join(each.isoformat(timespec="minutes") for each in (first, second))
            raise ValueError(f"comes twice in {zone}, where the clocks go back then: write {both}")
        given = first
    if (moment := in_utc(given)) is None:
        raise ValueError(NEEDS_A_ZONE)
    return moment


def option_moment(option: str, given: date | str, zone: str, *, is_end: bool = False) -> datetime:
    """`on_the_clock`, for the value of an option. Raises InvalidInput."""
    parsed = given if isinstance(given, date) else iso_date(str(given).strip())
    try:
        if parsed is None:
            raise ValueError("must be a date such as 2027-03-26T14:00")
        return on_the_clock(parsed, zone, is_end=is_end)
    except ValueError as error:
        raise InvalidInput(Fault(option, str(error), show(given))) from None


def calendar_moment(
    option: str, given: date | str, calendar: Calendar | None, *, is_end: bool = False
) -> datetime:
    if calendar is None:
        raise InvalidInput(Fault(option, NEEDS_A_CALENDAR, show(given)))
    return option_moment(option, given, calendar.time_zone, is_end=is_end)


def local_text(moment: datetime, zone: str) -> str:
    return moment.astimezone(zone_named(zone)).isoformat(timespec="minutes")
