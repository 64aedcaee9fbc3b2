"""Whether a table's times are for one piece or for the job, and each row's number of pieces."""

import math
import operator
from collections.abc import Sequence

from flowtrim.files.tables.cells import Number, is_nothing
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.headings import SPANS, Role
from flowtrim.files.tables.measuring import Measurer, Measures
from flowtrim.files.vocabulary import words_in
from flowtrim.model.text import brief, listed

_EACH = "duration per piece"
_EITHER = "could be the time of one piece, or of the job"
_SETUP_TIMES_LONGER = 3
"""A set-up this many times as long as the run is seldom that of a whole job."""
_SUM_ROUNDING = 1e-3


def read_pieces(reading: Reading, measurer: Measurer) -> Measures | None:
    """Each row's quantity, if some time is for one piece."""
    spare = [c for c in reading.having(Role.IGNORE) if "quantity" in c.heading.kinds and c.values]
    counts = reading.having(Role.QUANTITY) or [column for column in spare if not column.given]
    if counts:
        _settle_basis(reading, counts[0])
    if not (each := [column for column in reading.having(*SPANS) if column.per_piece]):
        return None
    for column in counts:
        column.take_as(Role.QUANTITY, "its heading, beside times for one piece")
    if (quantity := reading.only(Role.QUANTITY)) is None:
        _without_quantity(reading, each)
        return None
    for column in (c for c in each if "per_bulk" in c.heading.kinds and not quantity.given):
        if _measures(column).isdisjoint(_measures(quantity)):
            doubt = f"is multiplied by {brief(quantity.label)}, which may count something else"
            column.warn(doubt, more=', or --column "HEADING=quantity" for another column')
    for row in (row for row, cell in enumerate(quantity.cells) if is_nothing(cell)):
        measurer.refuse(quantity, row, "must be a number, since times are for one piece")
    return measurer.numbers(quantity)


def _settle_basis(reading: Reading, quantity: Column) -> None:
    """For the durations that do not say whether the quantity multiplies them."""
    durations = reading.having(Role.DURATION)
    unsure = [c for c in durations if not (c.per_piece or c.given or "total" in c.heading.kinds)]
    if any(column.per_piece for column in durations):
        for column in unsure:
            column.warn(_EITHER, _EACH)
    elif quantity.given:
        _multiply(durations, "the quantity is named")
    elif not unsure or set(quantity.values) == {1}:
        return
    elif quantity.grid is not unsure[0].grid:
        _multiply(unsure, "it stands in a routing")
        for column in unsure:
            column.warn(
                f"{_EITHER}, and is taken for one piece's",
                more=f" or {column.option(Role.DURATION)}",
            )
    elif total := _total(reading, durations, quantity.numbers):
        _multiply(unsure, f"{brief(total.label)} is the quantity times the times")
        reading.notes.append(f"{brief(total.label)} shows that the times are for one piece")
    elif brief_runs := [column for column in unsure if _is_brief(column, reading)]:
        for column in brief_runs:
            column.question(_EITHER, _EACH, Role.DURATION)
    elif not _total(reading, durations, [Number(1)] * len(quantity.rows)):
        names = listed([column.label for column in unsure])
        quantity.warn(f"would multiply {names}, if those are times for one piece", Role.QUANTITY)


def _multiply(durations: Sequence[Column], evidence: str) -> None:
    for column in durations:
        column.per_piece = True
        column.evidence += f"; for one piece, as {evidence}"


def _is_brief(duration: Column, reading: Reading) -> bool:
    setups = (c for c in reading.having(Role.SETUP_TIME) if c.machine == duration.machine)
    alike = (c for c in setups if c.unit == duration.unit and not duration.row_units)
    return any(setup.typical > _SETUP_TIMES_LONGER * duration.typical for setup in alike)


def _total(
    reading: Reading, durations: Sequence[Column], counts: Sequence[Number | None]
) -> Column | None:
    """A column left out that holds each row's count times its durations, with any set-ups."""

    def sums(columns: Sequence[Column]) -> list[float]:
        return [
            sum(n.value for c in columns if (n := c.numbers[row])) for row in range(len(counts))
        ]

    runs = [n.value * run if n else 0 for n, run in zip(counts, sums(durations), strict=True)]
    with_setups = list(map(operator.add, runs, sums(reading.having(Role.SETUP_TIME))))
    for column in reading.having(Role.IGNORE):
        is_timed = column.heading.kinds & {"total", "time", "unit"}
        if not is_timed or "quantity" in column.heading.kinds or len(column.values) < len(runs):
            continue
        for totals in (runs, with_setups):
            pairs = zip(column.values, totals, strict=True)
            if all(math.isclose(stated, total, rel_tol=_SUM_ROUNDING) for stated, total in pairs):
                column.is_explained = True
                return column
    return None


def _measures(column: Column) -> set[str]:
    return {word.text[0] for word in words_in(column.heading.text) if "bulk" in word.kinds}


def _without_quantity(reading: Reading, each: Sequence[Column]) -> None:
    """Numbers under an unknown heading may well be the quantities, so they refuse the table."""
    unknown = (c for c in reading.columns if c.heading.role is Role.DURATION and not c.given)
    is_hidden = any(c.values and not (c.heading.explicit or c.role is Role.JOB) for c in unknown)
    for column in each:
        doubt = "is the time of one piece"
        advice = '--column "HEADING=quantity"'
        whole = f"{column.option(column.role)} if each job is one"
        if column.given or is_hidden:
            raise column.refusal(f"{doubt}: give {advice}, or {whole}")
        column.per_piece = False
        column.warn(f"{doubt}, but no column is the quantity", more=f", or {advice}")
