"""An answer as the bytes of a file, chosen by the file's suffix."""

from flowtrim import Curve, Instance, SequenceCurve, Solution
from flowtrim_cli.display.text import json_text
from flowtrim_cli.files.sheets import curve_rows, schedule_rows, sequence_curve_rows
from flowtrim_cli.files.spreadsheets import csv_bytes, xlsx_bytes

Answer = Solution | Curve | SequenceCurve

SUFFIXES = (".csv", ".xlsx", ".json", ".svg", ".png")


def render(answer: Answer, instance: Instance | None, suffix: str) -> bytes:
    if suffix == ".json":
        return f"{json_text(answer.to_dict())}\n".encode()
    if suffix in (".svg", ".png"):
        return _chart(answer, instance.name if instance else "", suffix)
    match answer:
        case Solution():
            title, rows = "Schedule", schedule_rows(answer, instance)
        case Curve():
            title, rows = "Curve", curve_rows(answer)
        case SequenceCurve():
            title, rows = "Curve", sequence_curve_rows(answer)
    return csv_bytes(rows) if suffix == ".csv" else xlsx_bytes(title, rows)


def _chart(answer: Answer, name: str, suffix: str) -> bytes:
    # matplotlib takes longer to import than a small shop takes to solve.
    from matplotlib.figure import Figure

    from flowtrim_cli.files.curve_chart import curve_chart, sequence_curve_chart
    from flowtrim_cli.files.figures import picture
    from flowtrim_cli.files.gantt import gantt_chart

    def draw() -> Figure:
        match answer:
            case Solution():
                return gantt_chart(answer, name)
            case Curve():
                return curve_chart(answer, name)
            case SequenceCurve():
                return sequence_curve_chart(answer, name)

    return picture(draw, suffix)
