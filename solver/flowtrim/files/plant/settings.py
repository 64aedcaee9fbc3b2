"""A plant file's part in reading a table: the options that it stands in for."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from flowtrim.files.options import PlantLayout, ReadOptions, chosen, folded
from flowtrim.files.plant.document import key_text, load_document
from flowtrim.files.source import Source
from flowtrim.model.errors import Fault, InvalidInput, show


@dataclass(frozen=True)
class Plant:
    name: str
    sections: dict[str, Any]
    folder: Path
    """Where the files that it names are looked for."""

    @classmethod
    def load(cls, source: Source) -> "Plant":
        folder = Path(source).parent if isinstance(source, str | os.PathLike) else Path()
        return cls(*load_document(source), folder)

    def place(self, *keys: str) -> str:
        return f"{self.name}, {'.'.join(map(key_text, keys))}"

    @property
    def time_unit(self) -> str:
        """That of its own bare numbers, if it states one."""
        unit = self.sections["table"].get("time_unit")
        return chosen("time_unit", unit, self.place("table", "time_unit")) if unit else ""

    def beneath(self, options: ReadOptions) -> ReadOptions:
        """The options, with the plant file's wherever they say nothing."""
        own: dict[str, Any] = {}
        for name, value in self.sections["table"].items():
            if getattr(options, name) in (None, False):
                own[name] = chosen(name, value, self.place("table", name))
            if (
                name in own
                and name in ("routings", "changeovers")
                and os.path.isfile(self.folder / value)
            ):
                own[name] = self.folder / value
        if self.sections["columns"] and not options.orientation:
            own.setdefault("orientation", "rows")
        calendar = self.sections["calendar"]
        machines = self.sections["machines"]
        said = {name: value for name, value in vars(options.dating).items() if value}
        days = [(day, day) for day in calendar.get("holidays", ())]
        spans = [(span["start"], span["end"]) for span in calendar.get("closures", ())]
        stated = {name: calendar.get(name) for name in ("start", "time_zone", "shifts")}
        dating = replace(options.dating, **stated | said, closures=days + spans, plant=self.name)
        counts = {
            name: machine["count"] for name, machine in machines.items() if "count" in machine
        }
        overruled = set(map(folded, options.machine_counts))
        return replace(
            options,
            **own,
            dating=dating,
            rows={**self.sections["rows"], **options.rows},
            machine_counts={n: c for n, c in counts.items() if folded(n) not in overruled}
            | dict(options.machine_counts),
            layout=self._layout(),
        )

    def _layout(self) -> PlantLayout:
        centers = self.sections["work_centers"]
        members = [name for names in centers.values() for name in names]
        for center, names in centers.items():
            if not names or any(members.count(name) > 1 or name in centers for name in names):
                rule = (
                    "must list machines that are in no other work center, and are none themselves"
                )
                raise InvalidInput(Fault(self.place("work_centers", center), rule))
        states: dict[str, str] = {}
        for state, words in self.sections["states"].items():
            for word in words:
                if states.setdefault(folded(word), state) != state:
                    rule = f"must not repeat a word of {states[folded(word)]}"
                    raise InvalidInput(Fault(self.place("states", state), rule, show(word)))
        return PlantLayout(
            file=self.name,
            columns=self.sections["columns"],
            states=states,
            route=self.sections["table"].get("machines", ()),
            machines=[*self.sections["machines"], *centers, *members],
            work_centers=centers,
            resources=self.sections["resources"],
        )
