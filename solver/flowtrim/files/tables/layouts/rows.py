"""The role of each row below the header: a job's, or a total, a remark or a repeated header."""

import math
import re
from bisect import bisect, insort
from collections.abc import Callable, Sequence
from itertools import filterfalse
from statistics import fmean

from flowtrim.files.options import ReadOptions
from flowtrim.files.tables.cells import is_nothing, is_placeholder, parse_number
from flowtrim.files.tables.columns import Row
from flowtrim.files.tables.grid import Grid
from flowtrim.files.tables.headings import Role, parse_heading
from flowtrim.files.tables.layouts.header import Header, row_roles
from flowtrim.files.vocabulary import SECONDS, kinds_in, says_only, words_in
from flowtrim.model.errors import Fault
from flowtrim.model.text import brief

_UNITS = " ".join(SECONDS)
_OF_SUMMARY = f"total of_total time of_time job machine filler {_UNITS}"
_OF_FIGURE = f"statistic mean extreme setting {_OF_SUMMARY}"
_RULES = (Role.MAX_COMPRESSION, Role.UNIT_COST, Role.DEADLINE, Role.RELEASE_TIME)
"""No job is called just that."""
_SETTINGS = (*_RULES, Role.COST, Role.SETUP_TIME, Role.DUE_TIME)
_OF_SETTINGS = {"statistic", "setting", "unit", "time"}
_LONG_LABEL = "a long text without numbers"
_FIGURE = "a figure below the total"
_ADDS_UP = "it adds up the rows above"
_DIGITS = re.compile(r"\d+")
_COLUMNS_ADDED, _MOST_ADDED_BELOW = 12, 200
"""Enough to tell a total from a job, without adding up a whole table."""
_FEWEST_TO_ADD_UP = 3
"""Rows above a lone total that has no such label. Fewer may add up to the next by chance."""
_ROWS_AT_EACH_END = 5
"""Rows of settings stand above or below the jobs."""
_WORDS_IN_A_SENTENCE = 5
_EXACT, _ROUNDED = 1e-6, 0.05
"""Relative tolerances: for a sum, and for a figure made from numbers with more digits."""


class Body:
    """`kept` are the rows of data, and `others` describes the rest."""

    def __init__(
        self, grid: Grid, header: Header, options: ReadOptions, machine: int | None = None
    ) -> None:
        """`machine` is a long table's column of machines, if its heading does not show that."""
        self._grid, self._header, self._options = grid, header, options
        headings = [parse_heading(text) for text in header.texts[: 10 * _COLUMNS_ADDED]]
        roles = [heading.role for heading in headings]
        timed = [at for at, role in enumerate(roles) if role in (Role.DURATION, Role.SETUP_TIME)]
        self._timed = timed[:_COLUMNS_ADDED]
        self._routed = [at for at, role in enumerate(roles) if role in (Role.MACHINE, Role.STEP)]
        if sum("process" in headings[at].rest for at in timed) > 1:
            self._routed = []  # The machines have columns of their own.
        self._routed += [] if machine is None else [machine]
        self._given = row_roles(grid, options.rows)
        below = range(header.data, len(grid.rows))
        with_data = (r for r in reversed(below) if r not in self._given and _has_data(grid.rows[r]))
        self._last = next(with_data, len(grid.rows))
        self.kept: list[int] = []
        self.others = {
            row: self._row(row, "title", "above the header") for row in range(header.top)
        }
        self.others |= {
            row: self._row(row, "header", "--row" if row in self._given else "above the numbers")
            for row in range(header.top, header.data)
        }
        self._totals: list[int] = []
        self._section = 0
        self._sums, self._section_sums = (dict.fromkeys(self._timed, 0.0) for _ in range(2))
        for row in below:
            self._sort(row)
        self._review_totals()
        self._review_figures()
        self._review_sums()
        self._review_gaps()
        if self.kept[1:] and not self._routed:
            self._review_first()
            self._review_last()
            if options.job_column is None:
                self._review_settings()

    def _sort(self, row: int) -> None:
        values = self._values(row)
        if row in self._given:
            role, evidence = self._given[row], "--row"
        else:
            role, evidence = self._judge(row, values)
        if role == "job":
            self.kept.append(row)
            for column, value in values.items():
                self._sums[column] += value
                self._section_sums[column] += value
            return
        self.others[row] = self._row(row, role, evidence)
        if role == "total":
            self._totals.append(row)
            self._section, self._section_sums = len(self.kept), dict.fromkeys(self._timed, 0.0)

    def _judge(self, row: int, values: dict[int, float]) -> tuple[str, str]:
        cells, label = self._grid.rows[row], self._label(row)
        after_total = bool(self._totals) and self._section == len(self.kept)
        if self._header.row is not None and cells == self._grid.rows[self._header.row]:
            return "header", "repeats the header"
        if row > self._last and (after_total or self._grid.follows_gap(self._last + 1)):
            return "remark", "below the table, without numbers"
        if not values and _is_remark(cells, label):
            return "remark", "reads as a remark"
        if not values and _is_long_label(cells, label):
            return "remark", _LONG_LABEL
        is_operation = any(cells[at] and "total" not in kinds_in(cells[at]) for at in self._routed)
        if (is_operation or not self._routed) and self._is_named_as_a_job(row):
            return "job", ""
        kinds = kinds_in(label)
        if "total" in kinds and says_only(label, _OF_SUMMARY):
            return "total", "its label"
        if kinds & {"statistic", "mean", "extreme", "setting"} and says_only(label, _OF_FIGURE):
            if after_total and not kinds & {"need", "means"}:
                return "remark", _FIGURE
            if "mean" in kinds and self._agree(values, fmean, _ROUNDED):
                return "remark", "the mean of the rows above"
        sums = self._sums if after_total else self._section_sums
        if any("total" in kinds_in(cell) for cell in cells[:4] if not parse_number(cell)) and (
            _mostly(values, sums) or _mostly(values, self._sums)
        ):
            return "total", "its label, and it adds up the rows above"
        above = len(self.kept) - (0 if after_total else self._section)
        if is_operation or not above or not _all_close(values, sums, _EXACT):
            return "job", ""
        lacks_id = not cells[0] and self._grid.rows[self.kept[-1]][0]
        convincing = len(values) > 1 and (label or (row == self._last and above > 2))
        adds_up = self._routed or (above > 1 and (lacks_id or convincing))
        if adds_up and label and not self._routed and self._has_own_details(row):
            self._warn(row, "adds up the times above, as a total does")
            return "job", ""
        return ("total", _ADDS_UP) if adds_up else ("job", "")

    def _has_own_details(self, row: int) -> bool:
        """Whether it has a date or an amount that is no sum, as a job has and a total lacks."""
        rows = self._grid.rows
        for at, cell in enumerate(rows[row]):
            if at in self._timed or is_nothing(cell) or cell == self._label(row):
                continue
            above = [n.value if (n := parse_number(rows[r][at])) else 0 for r in self.kept]
            number, sums = parse_number(cell), (sum(above), sum(above[self._section :]))
            if not (number and any(math.isclose(number.value, each) for each in sums)):
                return True
        return False

    def _review_figures(self) -> None:
        """Below a total, "Spare" may be what is left, or a job that was added later."""
        for row in [at for at, found in self.others.items() if found.evidence == _FIGURE]:
            kinds = kinds_in(self._label(row))
            if kinds.isdisjoint({"mean", "extreme"}) and not self._routed:
                doubt = "may be a figure below the total, or a job"
                self._mark(row, "remark", doubt, self._job_or_not(row), refuses=False)

    def _review_sums(self) -> None:
        """One row with a name of its own may add up the others by chance."""
        rows = [row for row, found in self.others.items() if found.evidence == _ADDS_UP]
        if len(rows) == 1 and self._grid.rows[rows[0]][0] and not self._routed:
            doubt = "adds up the rows above, but is not called a total"
            self._mark(rows[0], "total", doubt, self._job_or_not(rows[0]), refuses=False)

    def _review_totals(self) -> None:
        """Rows that only add up need more to be totals, and no jobs may follow the last total."""
        if self._routed or not self._section:
            return
        trailing, last = self.kept[self._section :], self.others[self._totals[-1]]
        for row in self._totals if trailing or not self._totals[1:] else ():
            is_sure = "label" in self.others[row].evidence or not self._grid.rows[row][0]
            if not is_sure and bisect(self.kept, row) < _FEWEST_TO_ADD_UP:
                self._restore(row)
                trailing = []
        for row in filterfalse(self._is_named_as_a_job, trailing):
            if "subtotal" not in kinds_in(last.label):
                self._warn(row, "follows the last total, so it may not be a job")

    def _restore(self, total: int) -> None:
        """Take a doubtful total for a job, and so what passed for figures below it."""
        insort(self.kept, total)
        self._warn(total, "adds up the rows above, as a total does")
        row = total + 1
        while row in self.others and self.others[row].evidence == _FIGURE:
            insort(self.kept, row)
            self._warn(row, "may be a figure below a total")
            row += 1

    def _review_settings(self) -> None:
        """A row such as "Cost per hour, 15, 20" would pass for a job."""
        ends = {*self.kept[:_ROWS_AT_EACH_END], *self.kept[-_ROWS_AT_EACH_END:]}
        for row in filterfalse(self._is_named_as_a_job, ends):
            heading = parse_heading(label := self._grid.rows[row][0] or self._label(row))
            words = words_in(label)
            is_known = all(word.kinds - {"process", "plain_process"} for word in words)
            is_figure = heading.role in _SETTINGS or heading.kinds & _OF_SETTINGS
            is_of_machines = (
                words[1:] and "machine" in words[-1].kinds and words[-2].kinds & {"per", "filler"}
            )
            doubt, more = "does not sound like a job", ", and any price as --unit-cost"
            is_a_rule = heading.role in _RULES and not heading.machine
            is_a_rule |= is_known and bool(is_figure) and any(w.text == "per" for w in words)
            if is_a_rule or (
                "supply" in heading.kinds and says_only(label, f"supply time {_UNITS}")
            ):
                self._question(row, doubt, more)
            elif "quantity" in heading.kinds and says_only(label, "quantity history"):
                other = "rows" if self._grid.transposed else "columns"
                self._warn(row, doubt, f", or --orientation {other} if these are the machines")
            elif "per_time" in heading.kinds or is_of_machines or (is_known and is_figure):
                self._warn(row, doubt, more)

    def _review_first(self) -> None:
        row, *rest = self.kept
        values, sums = self._values(row), dict.fromkeys(self._timed, 0.0)
        is_named = self._label(row) and not self._is_named_as_a_job(rest[0])
        if self._header.row is None and not self._options.format:
            if list(values.values()) == [len(rest), sum(map(bool, self._grid.rows[rest[0]]))]:
                self._warn(row, "could be the numbers of jobs and machines")
            elif is_named and self._tower_over([row], rest, times=5):
                self._warn(row, "is far larger than the rest", ", or =header")
        for count, below in enumerate(rest[:_MOST_ADDED_BELOW] if is_named else (), 1):
            sums = {at: sums[at] + self._values(below).get(at, 0) for at in sums}
            if min(count, len(values)) > 1 and _all_close(values, sums, _EXACT):
                self._warn(row, "adds up the rows below, as a total does")

    def _review_last(self) -> None:
        kept, row = self.kept, self.kept[-1]
        if self._is_named_as_a_job(row) or not (label := self._label(row)):
            return
        values = self._values(row)
        gap = max((at for at, each in enumerate(kept) if self._grid.follows_gap(each)), default=0)
        rest = {column: self._sums[column] - value for column, value in values.items()}
        if len(kept) > _FEWEST_TO_ADD_UP and _mostly(values, rest):
            self._warn(row, "nearly adds up the rows above, as a total does")
        elif says_only(label, "extreme") and any(
            self._agree(values, f, _EXACT) for f in (min, max)
        ):
            self._warn(row, "holds each column's largest or smallest number")
        elif 2 * gap > len(kept) and self._tower_over(kept[gap:], kept[:gap], times=2):
            block, doubt = self._span(kept[gap]), "opens a block of larger numbers after a gap"
            advice = f"--row {block}=job or --row {block}=ignore"
            self._mark(kept[gap], "job", doubt, advice, refuses=False)

    def _review_gaps(self) -> None:
        """A label alone on its row may head more jobs or another table, or be a job."""
        alone = [row for row in self.kept[1:-1] if not any(self._grid.rows[row][1:])]
        long = [row for row, found in self.others.items() if found.evidence == _LONG_LABEL]
        for row in alone + long:
            ignore = f"--row {self._grid.row_key(row)}=ignore"
            if self._grid.follows_gap(row) and self.kept and self.kept[0] < row < self.kept[-1]:
                doubt = "may be the title of a second table"
                advice = (
                    f"--row {self._span(row)}=ignore to leave that out, or "
                    f"{ignore} if it only heads more jobs"
                )
            elif row in long:
                doubt, advice = "may be a job without times", f"it its times, or {ignore}"
            else:
                continue
            self._mark(row, "remark" if row in long else "job", doubt, advice, refuses=row in alone)

    def _tower_over(self, some: Sequence[int], rest: Sequence[int], times: float) -> bool:
        least = min((value for row in some for value in self._values(row).values()), default=0)
        return all(times * value < least for row in rest for value in self._values(row).values())

    def _agree(
        self, values: dict[int, float], figure: Callable[[list[float]], float], tolerance: float
    ) -> bool:
        above = [self._values(row) for row in self.kept] or [{}]
        figures = {column: figure([each.get(column, 0) for each in above]) for column in values}
        return _all_close(values, figures, tolerance)

    def _is_named_as_a_job(self, row: int) -> bool:
        """Whether it opens with a letter, or with a number in the form that the first job has."""
        name, first = self._grid.rows[row][0], self._grid.rows[(self.kept or [row])[0]][0]
        if len(name) == 1 and name.isascii() and name.isalpha():
            return True
        form = _DIGITS.sub("0", name)
        is_a_time = form == "0" and 0 in self._timed
        return "0" in form and form == _DIGITS.sub("0", first) and not is_a_time

    def _values(self, row: int) -> dict[int, float]:
        cells = self._grid.rows[row]
        return {at: number.value for at in self._timed if (number := parse_number(cells[at]))}

    def _label(self, row: int) -> str:
        cells = self._grid.rows[row]
        return next((cell for cell in cells if not is_nothing(cell) and not parse_number(cell)), "")

    def _row(self, row: int, role: str, evidence: str) -> Row:
        label = self._label(row) or next(filter(None, self._grid.rows[row]))
        return Row(self._grid.row_name(row), label, role, evidence)

    def _span(self, row: int) -> str:
        """From this row to the last, as `--row` takes it."""
        first, last = map(self._grid.row_key, (row, self.kept[-1]))
        return first if self._grid.transposed or first == last else f"{first}-{last}"

    def _question(self, row: int, doubt: str, more: str = "") -> None:
        self._mark(row, "job", doubt, self._job_or_not(row) + more, refuses=True)

    def _warn(self, row: int, doubt: str, more: str = "") -> None:
        self._mark(row, "job", doubt, self._job_or_not(row) + more, refuses=False)

    def _job_or_not(self, row: int) -> str:
        key = self._grid.row_key(row)
        return f"--row {key}=job or --row {key}=ignore"

    def _mark(self, row: int, role: str, doubt: str, advice: str, *, refuses: bool) -> None:
        earlier = self.others.get(row)
        if row in self._given or (earlier and earlier.doubt):
            return
        found = self._row(row, role, f"it {doubt}")
        place = f"{self._grid.name}, {found.place} ({brief(found.label)})"
        if refuses:
            self.others[row] = found._replace(doubt=Fault(place, f"{doubt}: give {advice}"))
        else:
            taken = "read as a job" if role == "job" else "skipped"
            warning = Fault(place, f"{doubt}; it is {taken}: give {advice}")
            self.others[row] = found._replace(warning=warning)


def _has_data(cells: Sequence[str]) -> bool:
    is_full = len(cells) > 2 and all(cells)
    return is_full or any(parse_number(cell) or is_placeholder(cell) for cell in cells)


def _is_remark(cells: Sequence[str], label: str) -> bool:
    if label.startswith(("# ", "//")):
        return True
    is_sentence = len(label.split()) >= _WORDS_IN_A_SENTENCE and (
        label.endswith((".", "!")) or label.startswith(("*", "(")) or "remark" in kinds_in(label)
    )
    return sum(map(bool, cells)) == 1 and (": " in label or is_sentence)


def _is_long_label(cells: Sequence[str], label: str) -> bool:
    """A shorter one alone on its row is a job without times: an error."""
    return sum(map(bool, cells)) == 1 and len(label.split()) >= _WORDS_IN_A_SENTENCE


def _all_close(values: dict[int, float], figures: dict[int, float], tolerance: float) -> bool:
    close = (math.isclose(value, figures[at], rel_tol=tolerance) for at, value in values.items())
    return any(values.values()) and all(close)


def _mostly(values: dict[int, float], sums: dict[int, float]) -> bool:
    near = sum(_all_close({at: value}, sums, _ROUNDED) for at, value in values.items())
    return 2 * near > sum(map(bool, values.values()))
