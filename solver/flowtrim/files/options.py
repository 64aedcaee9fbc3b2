"""The options of `flowtrim.read`, as one value."""

import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from flowtrim.files.calendars import CalendarOptions
from flowtrim.files.source import Source
from flowtrim.files.vocabulary import SECONDS, time_unit_named
from flowtrim.model.errors import Fault, InvalidInput, show

Amount = float | str
PerMachine = Amount | Mapping[str, Amount]

_ALLOWED: dict[str, Collection[str]] = {
    "format": ("json", "csv", "tsv", "xlsx", "xls", "ods", "taillard", "orlib", "fjs"),
    "orientation": ("rows", "columns"),
    "time_unit": SECONDS,
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy"),
}


@dataclass(frozen=True)
class PlantLayout:
    """What a plant file says that the table is read by, and that no option can say."""

    file: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    """If any are listed, no other column is read."""
    states: Mapping[str, str] = field(default_factory=dict)
    """The state that each word means, by its folded spelling."""
    route: Sequence[str] = ()
    """Its own value for the option `machines`."""
    machines: Collection[str] = ()
    work_centers: Mapping[str, Sequence[str]] = field(default_factory=dict)
    resources: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class ReadOptions:
    """What the caller said. None leaves it to the file."""

    dating: CalendarOptions
    format: str | None = None
    sheet: str | int | None = None
    machines: Sequence[str] | None = None
    job_column: str | None = None
    columns: Mapping[Any, str] = field(default_factory=dict)
    rows: Mapping[Any, str] = field(default_factory=dict)
    orientation: str | None = None
    index: int | None = None
    time_unit: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    max_compression: PerMachine | None = None
    unit_cost: PerMachine | None = None
    ready_times: Mapping[str, Amount | date] | None = None
    tardiness_cost: Amount | None = None
    hard_due_dates: bool = False
    changeovers: Source | Mapping[str, Source] | None = None
    routings: Source | None = None
    overtaking: bool = False
    machine_counts: Mapping[str, int] = field(default_factory=dict)
    strict: bool = False
    plant: Source | None = None
    layout: PlantLayout = field(default_factory=PlantLayout)

    @classmethod
    def of(cls, **options: Any) -> "ReadOptions":
        """From the keywords of `flowtrim.read`. Raises InvalidInput."""
        dating = CalendarOptions(**{k: options.pop(k) for k in ("start", "time_zone", "shifts")})
        given = {name: value for name, value in options.items() if value is not None}
        for name in given.keys() & _ALLOWED.keys():
            given[name] = chosen(name, given[name], f"--{name.replace('_', '-')}")
        if not isinstance(counts := given.get("machine_counts", {}), Mapping):
            raise InvalidInput(Fault("machine_counts", "must map machines to counts", show(counts)))
        for name in ("columns", "rows"):
            if not isinstance(given.setdefault(name, {}), Mapping):
                raise InvalidInput(Fault(name, "must map each to its role", show(given[name])))
        if isinstance(machines := given.get("machines", ()), str):
            machines = machines.split(",")
        given["machines"] = [str(machine).strip() for machine in machines] or None
        return cls(dating, **given)

    @property
    def asks_for_dates(self) -> bool:
        """Whether an option would lose its point if the jobs' dates were left out."""
        is_priced = self.tardiness_cost is not None
        return self.dating.start is not None or is_priced or self.hard_due_dates

    @property
    def asks_for_routes(self) -> bool:
        plant = self.layout
        return bool(self.overtaking or self.machine_counts or plant.work_centers or plant.resources)

    def among(self, headings: Sequence[str], numbers: Sequence[int]) -> "ReadOptions":
        """Without the roles of other columns: those may be rows, once the table is turned."""
        known = {
            k: v for k, v in self.columns.items() if find_name(k, headings, numbers) is not None
        }
        listed = self.layout.columns.items()
        present = {k: v for k, v in listed if find_name(k, headings, numbers) is not None}
        return replace(
            self, columns=known, job_column=None, layout=replace(self.layout, columns=present)
        )


def chosen(name: str, value: str, place: str) -> str:
    """The value of an option, which may have only a few. `place` names it in a refusal."""
    if name == "time_unit":
        value = time_unit_named(value) or value
    return one_of(place, value, _ALLOWED[name]) if name in _ALLOWED else value


def one_of(option: str, value: str, allowed: Collection[str]) -> str:
    if str(value).lower() not in allowed:
        rule = f"must be one of {', '.join(map(repr, allowed))}"
        raise InvalidInput(Fault(option, rule, show(value)))
    return value.lower()


def find_name(
    wanted: str | int, names: Sequence[str], numbers: Sequence[int | str] = ()
) -> int | None:
    """The place of a name: as typed, else in any letter case or spacing, else by its number."""
    text = str(wanted)
    if text in names:
        return names.index(text)
    for labels in ([folded(name) for name in names], [folded(str(number)) for number in numbers]):
        if folded(text) in labels:
            return labels.index(folded(text))
    return None


def in_one_spelling(names: Sequence[str]) -> list[str]:
    """ "paint" and "Paint." become the "Paint" that came first."""
    first: dict[str, str] = {}
    spelled = {n: first.setdefault(loosely(n), str(n)) for n in dict.fromkeys(names)}
    return [spelled[name] for name in names]


def loosely(name: str) -> str:
    return folded(name).rstrip(".,;:")


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
