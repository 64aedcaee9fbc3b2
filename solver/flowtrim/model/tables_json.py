"""Tables of fields as JSON objects, one for each job, machine or operation, and back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from flowtrim.model.errors import Faults
from flowtrim.model.fields import LARGEST_NUMBER, Field, Owner, owned_by
from flowtrim.model.json_fields import JsonObject, camel_case, keys_of

Spelling = Callable[[str], str]
"""Turns a field's name into a key: `camel_case` for JSON, `str` for a message's constructor."""


def write_objects(columns: Mapping[str, Iterable[Any]], spell: Spelling) -> list[dict[str, Any]]:
    """One object for each row of these columns."""
    keys = list(map(spell, columns))
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def columns_of(holder: object, owner: Owner, fields: Iterable[Field]) -> dict[str, list[Any]]:
    return {field.name: field.values(holder) for field in owned_by(owner, fields)}


def write_jobs(
    holder: object, ids: tuple[str, Sequence[str]], fields: Sequence[Field], spell: Spelling
) -> list[dict[str, Any]]:
    """The jobs of an instance or a schedule. `ids` is the name of their id field and its values."""
    id_name, job_ids = ids
    operations = write_objects(columns_of(holder, Owner.OPERATION, fields), spell)
    machines = len(operations) // len(job_ids) if job_ids else 0
    by_job = (operations[job * machines : (job + 1) * machines] for job in range(len(job_ids)))
    columns = {id_name: job_ids, "operations": by_job, **columns_of(holder, Owner.JOB, fields)}
    return write_objects(columns, spell)


class TableReader:
    """Collects the fields of all jobs, all machines or all operations, an object at a time."""

    def __init__(
        self, faults: Faults, owner: Owner, fields: Iterable[Field], other_names: Sequence[str] = ()
    ) -> None:
        self._faults, self._fields = faults, owned_by(owner, fields)
        names = [field.name for field in self._fields]
        self._keys = keys_of([*other_names, *names])
        self._columns: dict[str, dict[int, Any]] = {name: {} for name in names}
        self._by_key = {camel_case(name): column for name, column in self._columns.items()}

    def read(self, place: int, value: object, path: str, job_id: str | None = None) -> JsonObject:
        """Read the object at this place of the tables. The caller reads its other names."""
        entry = JsonObject(self._faults, value, self._keys, path, job_id)
        for field in self._fields:
            if entry.get(field.name) is not None:
                # An unreadable duration stands in as the largest, so that its limit is not blamed.
                stand_in = LARGEST_NUMBER if field.name == "duration" else 0.0
                self._columns[field.name][place] = entry.number(field.name, stand_in)
        return entry

    def read_plain(self, place: int, value: object) -> bool:
        """Read the usual object several times faster. False if it needs `read`."""
        if type(value) is not dict:
            return False
        columns = self._by_key if value.keys() <= self._by_key.keys() else self._columns
        for key, number in value.items():
            usual = type(number) in (float, int) and abs(number) <= LARGEST_NUMBER
            if not usual or key not in columns:
                return False
            columns[key][place] = number
        return True

    def tables(self, count: int, jobs: int, machines: int) -> dict[str, Any]:
        """Each field's table, from `count` objects. What was left out has its default."""
        tables = {}
        for field in self._fields:
            column = self._columns[field.name]
            values = [column.get(place, 0.0) for place in range(count)]
            tables[field.table] = field.build(values, jobs, machines)
        return tables
