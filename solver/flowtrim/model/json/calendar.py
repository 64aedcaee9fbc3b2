"""The JSON form of a calendar."""

from dataclasses import fields
from typing import Any

from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.enums import TimeUnit
from flowtrim.model.errors import InvalidInput
from flowtrim.model.json.objects import JsonObject, keys_of
from flowtrim.model.json.tables import Form, read_records, write_record
from flowtrim.model.records import Closure, Shift


def calendar_document(calendar: Calendar, form: Form) -> dict[str, Any]:
    return {
        "start": form.timestamp(calendar.start),
        form.spell("time_zone"): calendar.time_zone,
        "unit": form.member(calendar.unit),
        "shifts": [write_record(shift, form) for shift in calendar.shifts],
        "closures": [write_record(closure, form) for closure in calendar.closures],
    }


def read_calendar(owner: JsonObject) -> Calendar | None:
    """The field `calendar` of a JSON object. None if it is left out, or has faults."""
    faults = owner.faults
    before = owner.faults.count
    if (value := owner.get("calendar")) is None:
        return None
    entry = JsonObject(faults, value, keys_of(each.name for each in fields(Calendar)), "calendar")
    given: dict[str, Any] = {
        "start": entry.timestamp("start"),
        "unit": entry.member("unit", TimeUnit),
        "time_zone": entry.text("time_zone") or "UTC",
        "shifts": read_records(entry, "shifts", Shift),
        "closures": read_records(entry, "closures", Closure),
    }
    try:
        return Calendar(**given) if faults.count == before else None
    except InvalidInput as error:
        faults.extend(error)
        return None
