"""The Gantt chart as part of a web page: its controls, its legend, and the data of `gantt.js`."""

import json
from collections.abc import Iterator
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np

from flowtrim.model.answers.pauses import Pieces, machines_with_pauses, pauses_between
from flowtrim.model.answers.placement import marked
from flowtrim.model.answers.plant_use import ResourceUse
from flowtrim.model.answers.results import Solution
from flowtrim.model.arrays import Floats
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.instance import Instance
from flowtrim.model.text import plain, rounded
from flowtrim.reports.charts import contents, scheme
from flowtrim.reports.charts.rows import Rows
from flowtrim.reports.charts.web import details
from flowtrim.reports.charts.web.ticks import date_ticks

_SHAPES = {"<": "overdue", "^": "due", "s": "limit"}
"""What the script and the style call the markers of due times."""


def script() -> str:
    return _asset("gantt.js")


def style() -> str:
    return _asset("gantt.css")


def html(solution: Solution, instance: Instance | None) -> str:
    data = chart_data(solution, instance)
    legend = "".join(
        f'<li><i class="{shape}" style="color: {color}"></i>{escape(words)}</li>'
        for shape, (words, color) in _legend(data)
    )
    hint = " Click it for its job's way." if data["ways"] else ""
    # Without a "<", no name can end the element that holds the data.
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return _asset("gantt.html").format(legend=legend, hint=hint, data=text)


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def chart_data(solution: Solution, instance: Instance | None) -> dict[str, Any]:
    """A job is its place in the sequence, and a machine its row."""
    schedule, calendar = solution.schedule, solution.calendar
    assert schedule
    marks, slack = contents.due_marks(solution, instance), contents.slack_marks(solution, instance)
    origin, end, deadline = shown = contents.extent(solution, marks)
    rows = Rows(solution, instance)
    stops = contents.stops_within(schedule, instance, shown, rows)
    work = rows.work(stops)
    changeovers = rows.changeovers(stops, stops)
    waits = [
        np.array([[origin, min(time, end)]] * (time > origin)).reshape(-1, 2) for time in rows.ready
    ]
    places = {job_id: place for place, job_id in enumerate(schedule.sequence)}
    ticks = date_ticks(calendar, solution.now or origin, end) if calendar else []
    words = TimeWords(calendar)
    slack_meaning = scheme.Meaning(slack.words, scheme.INK)
    layers = [
        _downtime(scheme.NOT_READY, waits, words),
        _downtime(scheme.STOPPED, stops, words),
        *(_layer("bar", fill, work.of(own)) for fill, own in contents.fills(schedule).items()),
        _layer("band", scheme.CHANGEOVER, changeovers)
        | {"details": details.of_spans(changeovers.starts, changeovers.ends, words)},
        _layer("link", scheme.PAUSED, pauses_between(work)),
        _layer("outline", scheme.LATE, work.of(contents.late_operations(schedule))),
        _layer("ring" if slack.rings else "underline", slack_meaning, work.of(slack.operations)),
        _layer("cap", scheme.FROZEN, work.of(marked(schedule, schedule.frozen))),
        _layer("diamond", scheme.CHANGED, work.of(marked(schedule, schedule.changed))),
        _resources(rows.uses, len(rows.names), words),
    ]
    notes = [slack.words] * (slack.rings and not slack.operations.any())
    if instance is None and machines_with_pauses(solution).any():
        notes.append(scheme.UNSEEN_STOPS)
    if done := contents.done_note(schedule):
        notes.append(done)
    return {
        "jobs": list(map(plain, schedule.sequence)),
        "machines": list(map(plain, rows.names + rows.resource_names)),
        "groups": [group._asdict() | {"name": plain(group.name)} for group in rows.groups],
        "columns": schedule.starts.shape[1],
        "ways": details.ways(solution) if schedule.has_routes else None,
        "links": {**scheme.LINK._asdict(), "arrows": [each._asdict() for each in rows.arrows()]},
        "now": {**scheme.NOW._asdict(), "time": solution.now} if solution.now else None,
        "origin": origin,
        "end": end if end > origin else origin + 1,
        "deadline": deadline,
        "ink": scheme.INK,
        "axisTitle": _axis_title(words, dated=bool(ticks)),
        "ticks": [tick._asdict() for tick in ticks],
        "layers": [layer for layer in layers if layer["starts"]],
        "marks": [_mark(m, places[m.job_id]) for m in marks if origin <= m.time <= end],
        "notes": notes,
        "operationDetails": details.of_operations(solution, instance),
        "jobDetails": details.of_jobs(solution, instance),
    }


def _layer(shape: str, meaning: scheme.Meaning, bars: Pieces) -> dict[str, Any]:
    columns = {name: column.tolist() for name, column in bars._asdict().items()}
    return {"shape": shape, **meaning._asdict(), **columns}


def _downtime(meaning: scheme.Meaning, spans: list[Floats], words: TimeWords) -> dict[str, Any]:
    """Rows (start, end) for each machine. They belong to no job."""
    machines = np.arange(len(spans)).repeat(list(map(len, spans)))
    starts, ends = np.vstack(spans).T
    return {
        "shape": "block",
        **meaning._asdict(),
        "machines": machines.tolist(),
        "starts": starts.tolist(),
        "ends": ends.tolist(),
        "details": details.of_spans(starts, ends, words),
    }


def _resources(uses: list[ResourceUse], first_row: int, words: TimeWords) -> dict[str, Any]:
    """A piece for each stretch in which some of a resource is held."""
    stretches = [
        (row, start, end, amount, use.resource.capacity)
        for row, use in enumerate(uses, first_row)
        for start, end, amount in zip(use.times, use.times[1:], use.amounts, strict=False)
        if amount
    ]
    rows, starts, ends, amounts, capacities = np.reshape(stretches, (-1, 5)).T
    held = [f"{rounded(a)} of {rounded(c)}" for a, c in zip(amounts, capacities, strict=True)]
    return {
        "shape": "level",
        **scheme.IN_USE._asdict(),
        "machines": rows.astype(np.int64).tolist(),
        "starts": starts.tolist(),
        "ends": ends.tolist(),
        "shares": (amounts / capacities).tolist(),
        "details": {"In use": held} | details.of_spans(starts, ends, words),
    }


def _mark(mark: contents.Mark, job: int) -> dict[str, Any]:
    words, marker, color = mark.kind.value
    return {
        "shape": _SHAPES[marker],
        "words": words,
        "color": color,
        "time": mark.time,
        "label": mark.label,
        "job": job,
    }


def _axis_title(words: TimeWords, *, dated: bool) -> str:
    if (calendar := words.calendar) is None:
        return "Time, in the unit of the durations"
    if not dated:
        return f"Time in working {calendar.unit} from the start"
    closes = calendar.shifts or calendar.closures
    return f"Time in {calendar.time_zone}" + ("; closed time is cut out" if closes else "")


def _legend(data: dict[str, Any]) -> Iterator[tuple[str, tuple[str, str]]]:
    """Made from what is drawn, so that it names nothing else."""
    drawn = (*data["layers"], *data["marks"])
    yield from dict.fromkeys((each["shape"], (each["words"], each["color"])) for each in drawn)
    if data["links"]["arrows"]:
        yield "link", scheme.LINK
    if data["now"]:
        yield "solid", scheme.NOW
    if data["deadline"] is not None:
        yield "dashed", scheme.DEADLINE
    if any(tick["cut"] for tick in data["ticks"]):
        yield "dotted", ("plant closed", scheme.GREY)
    yield from (("note", (note, scheme.INK)) for note in data["notes"])
