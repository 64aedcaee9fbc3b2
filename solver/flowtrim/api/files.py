"""An answer as the bytes of a file, chosen by the file's suffix."""

from flowtrim.io.sheets import curve_rows, schedule_rows, sequence_curve_rows
from flowtrim.io.spreadsheets import csv_bytes, xlsx_bytes
from flowtrim.model.instance import Instance
from flowtrim.model.results import Curve, SequenceCurve, Solution
from flowtrim.model.text import json_text

Answer = Solution | Curve | SequenceCurve

SUFFIXES = (".csv", ".xlsx", ".json", ".svg", ".png")


def render(answer: Answer, instance: Instance | None, suffix: str) -> bytes:
    if suffix == ".json":
        return f"{json_text(answer.to_dict())}\n".encode()
    if suffix in (".svg", ".png"):
        return _chart(answer, instance, suffix)
    calendar = instance.calendar if instance else None
    match answer:
        case Solution():
            title, rows = "Schedule", schedule_rows(answer, instance)
        case Curve():
            title, rows = "Curve", curve_rows(answer, calendar)
        case SequenceCurve():
            title, rows = "Curve", sequence_curve_rows(answer, calendar)
    return csv_bytes(rows) if suffix == ".csv" else xlsx_bytes(title, rows)


def _chart(answer: Answer, instance: Instance | None, suffix: str) -> bytes:
    # matplotlib takes longer to import than a small shop takes to solve.
    from matplotlib.figure import Figure

    from flowtrim.plot.curve_chart import curve_chart, sequence_curve_chart
    from flowtrim.plot.figures import picture
    from flowtrim.plot.gantt import gantt_chart

    name, calendar = (instance.name, instance.calendar) if instance else ("", None)

    def draw() -> Figure:
        match answer:
            case Solution():
                return gantt_chart(answer, name, instance)
            case Curve():
                return curve_chart(answer, name, calendar)
            case SequenceCurve():
                return sequence_curve_chart(answer, name, calendar)

    return picture(draw, suffix)
