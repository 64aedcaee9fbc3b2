"""The plant's calendar from the options `start`, `time_zone` and `shifts`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from flowtrim.files.dates import iso_date, local_text, option_moment
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.calendar.shifts import DAYS, Week
from flowtrim.model.enums import TimeUnit
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.records import Closure, Shift
from flowtrim.model.timestamps import EPOCH

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HOURS = re.compile(r"(\d\d?)(:\d\d)?-(\d\d?)(:\d\d)?", re.ASCII)
_OPTIONS = {"time_zone": "--time-zone", "shifts": "--shifts", "unit": "--time-unit"}


@dataclass(frozen=True)
class CalendarOptions:
    """What the caller said. None leaves it to the file."""

    start: date | str | None = None
    time_zone: str | None = None
    shifts: Sequence[Shift | str] | str | None = None
    closures: Sequence[tuple[date | str, date | str]] = ()
    """From a plant file. A day without a time is closed whole."""
    plant: str = ""
    """That file's name."""

    def calendar(self, unit: str | None) -> Calendar | None:
        """The calendar for a file that has none, and whose times are in `unit`."""
        if self.start is None:
            if self.time_zone is not None or self.shifts or self.closures:
                what = (
                    f"the calendar of {self.plant} needs"
                    if self.plant
                    else "--time-zone and --shifts need"
                )
                raise InvalidInput(
                    Fault("--start", f"is missing: {what} the date at which the plan begins")
                )
            return None
        zone, shifts = self._zone(), self._shifts()
        if unit not in list(TimeUnit):
            rule = "must say what the times count, to give them dates: seconds, minutes or hours"
            raise InvalidInput(
                Fault("--time-unit", f"{rule}; or days, without shifts", unit or None)
            )
        start = option_moment("--start", self.start, zone)
        calendar = _calendar(start, TimeUnit(unit), zone, shifts)
        return replace(calendar, closures=self._closures(zone)) if self.closures else calendar

    def _closures(self, zone: str) -> tuple[Closure, ...]:
        place = f"{self.plant}, calendar"
        closures = []
        for first, last in self.closures:
            start = option_moment(place, first, zone)
            end = option_moment(place, last, zone, is_end=True)
            if end <= start:
                raise InvalidInput(
                    Fault(place, "must end each closure after its start", show(last))
                )
            closures.append(Closure(start, end))
        return tuple(closures)

    def check_against(self, own: Calendar, unit: str | None) -> None:
        """A file's times count working time in its own calendar, so none of that may change."""
        zone = own.time_zone
        contradicted = {}
        if self.time_zone is not None and self._zone() != zone:
            contradicted["--time-zone"] = f"is in {zone}"
        if self.start is not None and option_moment("--start", self.start, zone) != own.start:
            contradicted["--start"] = f"starts at {local_text(own.start, zone)}"
        if self.shifts and (Week(self._shifts()).open != Week(own.shifts).open).any():
            contradicted["--shifts"] = "has other shifts" if own.shifts else "is always open"
        if unit not in (None, own.unit):
            contradicted["--time-unit"] = f"counts {own.unit}"
        if not set(self._closures(zone)) <= set(own.closures):
            contradicted[f"{self.plant}, calendar"] = "has other closures"
        advice = "another would change what its times mean, so edit the file or drop the option"
        if contradicted:
            raise InvalidInput(
                Fault(option, f"must agree with the file's calendar, which {fact}: {advice}")
                for option, fact in contradicted.items()
            )

    def _zone(self) -> str:
        start = iso_date(self.start) if isinstance(self.start, str) else self.start
        zone = self.time_zone
        if zone is None and isinstance(start, datetime):
            zone = getattr(start.tzinfo, "key", None)
            if zone is None and start.utcoffset() and self.shifts:
                rule = "is missing: the offset of --start does not say when the clocks change"
                raise InvalidInput(Fault("--time-zone", rule))
        return _calendar(EPOCH, TimeUnit.HOURS, "UTC" if zone is None else zone, ()).time_zone

    def _shifts(self) -> tuple[Shift, ...]:
        given = [self.shifts] if isinstance(self.shifts, str | Shift) else self.shifts or ()
        shifts = [s for each in given for s in (_parse(each) if isinstance(each, str) else [each])]
        return _calendar(EPOCH, TimeUnit.HOURS, "UTC", tuple(shifts)).shifts


def calendar_note(calendar: Calendar) -> str:
    start, zone = local_text(calendar.start, calendar.time_zone), calendar.time_zone
    working = "working " if calendar.shifts else ""
    return f"times are {working}{calendar.unit} from {start}; dates are in {zone}"


def _calendar(start: datetime, unit: TimeUnit, zone: str, shifts: tuple[Shift, ...]) -> Calendar:
    """Its faults name the options, and not the fields."""
    try:
        return Calendar(start=start, unit=unit, time_zone=zone, shifts=shifts)
    except InvalidInput as error:
        raise InvalidInput(map(_about_the_option, error.faults)) from None


def _about_the_option(fault: Fault) -> Fault:
    option = next((flag for name, flag in _OPTIONS.items() if name in fault.field), "--start")
    return replace(fault, field=f"{option}, end" if fault.field.endswith(".end") else option)


def parse_shifts(texts: Sequence[str], place: str) -> tuple[Shift, ...]:
    return tuple(shift for text in texts for shift in _parse(text, place))


def _parse(text: str, place: str = "--shifts") -> list[Shift]:
    """`Mon-Fri 06:00-22:00`, or lists of both: `Mon,Wed-Fri 6-12,13-17`."""
    days: list[str] = []
    hours: list[re.Match[str]] = []
    tidy = re.sub(r"\s*[-\N{EN DASH}]\s*", "-", text.lower()).replace("daily", "mon-sun")
    for part in tidy.replace(",", " ").split():
        if match := _HOURS.fullmatch(part):
            hours.append(match)
        elif (named := _days(part)) and not hours:
            days += named
        else:
            hours.clear()
            break
    if not days or not hours:
        rule = "must be days and then hours, such as 'Mon-Fri 06:00-22:00' or 'Sat,Sun 22:00-06:00'"
        raise InvalidInput(Fault(place, rule, show(text)))
    times = (match.groups(":00") for match in hours)
    return [Shift(tuple(dict.fromkeys(days)), f"{a:0>2}{b}", f"{c:0>2}{d}") for a, b, c, d in times]


def _days(text: str) -> list[str]:
    """One day, or a range, which may pass the end of the week. Nothing if it is neither."""
    words = text.split("-")
    ends = [at for w in words for at, day in enumerate(_DAY_NAMES) if w[1:] and day.startswith(w)]
    if len(ends) != len(words) or len(ends) > 2:
        return []
    return [DAYS[(ends[0] + later) % 7] for later in range((ends[-1] - ends[0]) % 7 + 1)]
