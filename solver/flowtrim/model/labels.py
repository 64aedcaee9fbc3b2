"""Lines up tables that carry labels, such as DataFrames, so that no column meets the wrong one."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

from flowtrim.model.errors import Faults, show

_AXES = ("rows", "columns")


def labels_of(values: object, axis: int) -> list[str] | None:
    """The labels of a DataFrame's or a Series's rows (axis 0) or columns (axis 1)."""
    labels = getattr(values, "columns" if axis else "index", None)
    return None if labels is None or callable(labels) else list(map(str, labels))


def align(
    tables: dict[str, Any],
    axes: Mapping[str, int],
    given: Mapping[str, object],
    names: tuple[str, Sequence[str] | None],
) -> None:
    """Put the jobs, or the machines, of all `tables` in one order. Replaces those that differ.

    The first table with labels sets the order, unless its labels are the caller's names in
    another order. Tables without labels go by position.

    Args:
        tables: each argument as an array.
        axes: for each argument that has them, the axis along which the jobs or machines run.
        given: the arguments as the caller gave them.
        names: the argument that names the jobs or machines, and its value.

    Raises:
        InvalidInput: if the labels leave the order in doubt.
    """
    faults = Faults()
    reference: tuple[str, list[str]] | None = None
    for field, axis in axes.items():
        labels = labels_of(given[field], axis)
        if labels is None or tables[field].shape[axis : axis + 1] != (len(labels),):
            continue
        if reference is None or (_numbered(reference[1]) and set(labels).isdisjoint(reference[1])):
            reference = _reference(field, labels, names)
        other, wanted = reference
        if labels == wanted or len(labels) != len(wanted):
            continue
        order = _order(labels, wanted)
        unlabelled = _numbered(labels) or _numbered(wanted)
        if order is not None and not unlabelled:
            tables[field] = tables[field].take(order, axis=axis)
        elif not set(labels).isdisjoint(wanted):
            rule = (
                f"must label its {_AXES[axis]} as {other} does, {show(wanted)}; "
                "to go by position, pass plain arrays"
            )
            faults.add(field, rule, labels)
        elif unlabelled:
            continue
        elif (order := _order(_stems(labels), _stems(wanted))) is not None:
            tables[field] = tables[field].take(order, axis=axis)
        else:
            message = f"the {_AXES[axis]} of {field} and {other} share no label: going by position"
            warnings.warn(message, stacklevel=3)
    faults.raise_any()


def _reference(
    field: str, labels: list[str], names: tuple[str, Sequence[str] | None]
) -> tuple[str, list[str]]:
    """The caller's names if they put a label in another place; otherwise they only rename."""
    argument = names[0]
    wanted = list(map(str, names[1] or ()))
    moved = {label for label, name in zip(labels, wanted, strict=False) if label != name}
    if _numbered(labels) or moved.isdisjoint(wanted):
        return field, labels
    return argument, wanted


def _order(labels: list[str], wanted: list[str]) -> list[int] | None:
    """Where each wanted label stands. None unless both hold the same labels, each once."""
    places = {label: place for place, label in enumerate(labels)}
    if len(places) < len(labels) or places.keys() != set(wanted):
        return None
    return [places[label] for label in wanted]


def _numbered(labels: list[str]) -> bool:
    """Whether these are the labels that pandas or polars gives to a bare array."""
    return all(label.removeprefix("column_") == str(place) for place, label in enumerate(labels))


def _stems(labels: list[str]) -> list[str]:
    """The labels without the start and end that they share: `Saw cost` pairs with `Saw time`."""
    for _ in ("start", "end"):
        shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*labels, strict=False))
        length = len(list(shared))
        labels = [label[length:][::-1] for label in labels]
    return [label.casefold() for label in labels]
