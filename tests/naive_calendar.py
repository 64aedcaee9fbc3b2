"""Working time, counted one minute after another. Nothing here is shared with the solver."""

from datetime import timedelta
from zoneinfo import ZoneInfo

MINUTE = timedelta(minutes=1)
DAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]


def on_shift(shifts, zone, moment):
    local = moment.astimezone(ZoneInfo(zone))
    reading, today, yesterday = f"{local:%H:%M}", DAYS[local.weekday()], DAYS[local.weekday() - 1]
    for days, start, end in shifts:
        if start < end and today in days and start <= reading < end:
            return True
        if end < start and (
            (today in days and start <= reading) or (yesterday in days and reading < end)
        ):
            return True
    return not shifts


def open_minutes(calendar, days):
    """The moment at which each working minute begins, for so many days from the start."""
    minutes = (calendar.start + count * MINUTE for count in range(days * 24 * 60))
    return [
        minute
        for minute in minutes
        if on_shift(calendar.shifts, calendar.time_zone, minute)
        and not any(start <= minute < end for start, end in calendar.closures)
    ]
