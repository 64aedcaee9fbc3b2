"""Turns what a caller gives for a field into an array, and that into a table that cannot change."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from numbers import Integral, Real
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from flowtrim.model import timestamps
from flowtrim.model.enums import OperationState
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.fields import UNSET, Field, Owner

JobIds = Sequence[str | int]
"""As a caller may give them: a whole number stands for its digits."""


def id_texts(ids: Any) -> Sequence[str]:
    """The ids with each whole number as text. Whatever else is wrong is left for validation."""
    if not isinstance(ids, str | bytes) and not set(map(type, ids)) <= {str}:
        ids = tuple(str(int(each)) if _is_whole(each) else each for each in ids)
    return cast(Sequence[str], ids)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def as_array(field: Field, given: Any) -> NDArray[Any]:
    """Texts and lists of records go into an array of objects. Raises InvalidInput."""
    try:
        if field.kind in (float, bool):
            return _numbers(field, given)
        rows = _items(given)
        if field.owner is not Owner.OPERATION:
            return _objects(field, rows)
        return np.stack([_objects(field, _items(row)) for row in rows])
    except (TypeError, ValueError, OverflowError):
        raise InvalidInput(Fault(field.table, _form(field))) from None


def as_records(path: str, kind: Any, given: Any) -> tuple[Any, ...]:
    """Raises InvalidInput."""
    try:
        return _records(kind, given)
    except (TypeError, ValueError, OverflowError):
        raise InvalidInput(Fault(path, f"must be {_list_of(kind)}".rstrip(","))) from None


def frozen(table: NDArray[Any]) -> Any:
    """Nested tuples, or a copy that lives in bytes: unlike the writeable flag, that is final."""
    if table.dtype == object:
        return tuple(map(tuple, table)) if table.ndim == 2 else tuple(table)
    return np.frombuffer(table.tobytes(), table.dtype).reshape(table.shape)


def _numbers(field: Field, given: Any) -> NDArray[Any]:
    numbers = np.asarray(given, dtype=np.float64)
    if field.kind is bool:
        if not np.isin(numbers, (0, 1)).all():
            raise ValueError
        return numbers.astype(np.bool_)
    return np.where(np.isnan(numbers), UNSET, numbers) if field.default == UNSET else numbers


def _items(given: Any) -> list[Any]:
    if isinstance(given, str | Mapping):
        raise TypeError
    if hasattr(given, "isna"):  # pandas has several ways to leave a cell empty.
        return list(given.to_numpy(object, na_value=None))
    return list(given.to_numpy() if hasattr(given, "to_numpy") else given)


def _objects(field: Field, values: Sequence[Any]) -> NDArray[Any]:
    read: Callable[[Any], Any]
    if field.default == ():
        read = _texts if field.kind is str else partial(_records, field.kind)
    else:
        read = _READERS.get(field.kind) or partial(_record, field.kind)
    return np.fromiter((field.default if each is None else read(each) for each in values), object)


def _number(value: object) -> float:
    if not isinstance(value, Real):
        raise TypeError
    return float(value)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError
    return str(value)


def _timestamp(value: object) -> datetime:
    if (moment := timestamps.in_utc(value)) is None:
        raise TypeError
    return moment


def _texts(given: Any) -> tuple[str, ...]:
    return tuple(map(_text, id_texts(_items(given))))


def _optional(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else read(value)


def _record(kind: Any, given: Any) -> Any:
    return _records(kind, [given])[0]


_READERS: dict[Any, Callable[[Any], Any]] = {
    float: _number,
    str: _text,
    datetime: _timestamp,
    datetime | None: _optional(_timestamp),
    float | None: _optional(_number),
    OperationState | None: _optional(lambda state: OperationState(_text(state).upper())),
    tuple[str, ...]: lambda texts: tuple(map(_text, _items(texts))),
}


def _records(kind: Any, given: Any) -> tuple[Any, ...]:
    """A record may be given as a tuple or as a mapping, and its numbers may be of any type."""
    records = [
        each
        if type(each) is kind
        else kind(**each)
        if isinstance(each, Mapping)
        else kind(*_items(each))
        for each in _items(given)
    ]
    columns = list(zip(*records, strict=True))
    plain = True
    for place, wanted in enumerate(kind.__annotations__.values() if records else ()):
        if set(map(type, columns[place])) != {wanted}:
            columns[place] = tuple(map(_READERS[wanted], columns[place]))
            plain = False
    return tuple(records if plain else map(kind, *columns))


def _form(field: Field) -> str:
    if field.kind is float:
        return "must hold numbers, with one operation for each machine in every job"
    simple = {bool: "true or false", str: "a text", datetime: "a datetime with its time zone"}
    if field.default != ():
        entry = simple.get(field.kind) or f"None or an {field.kind.__name__}{field.kind._fields}"
    else:
        entry = "a list of job ids" if field.kind is str else _list_of(field.kind)
    return f"must hold {entry} for each {field.owner.name.lower()}"


def _list_of(kind: Any) -> str:
    dated = ", whose datetimes have a time zone," if "start_at" in kind._fields else ""
    return f"a list of {kind.__name__}{kind._fields}{dated}"
