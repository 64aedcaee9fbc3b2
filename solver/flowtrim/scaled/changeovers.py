"""Resolves the changeover rules into one table for each machine.

Families that the rules do not tell apart share a row or a column, so a table is only as large as
the rules need, however many jobs there are.
"""

from collections.abc import Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.instance import Instance
from flowtrim.model.records import Changeover
from flowtrim.scaled.terms import Terms

_ANY, _UNKNOWN = -1, -2
"""The codes of an empty family, and of one that neither a job nor a machine has."""


class Changeovers(NamedTuple):
    """In the caller's units. Changeover 0 takes nothing and costs nothing."""

    durations: Floats
    costs: Floats
    longest: Floats
    """On each machine."""


def resolve(instance: Instance, terms: Terms, operations: NDArray[Any]) -> Changeovers:
    """Overwrites the changeover fields of `operations`, which `rules.OPERATION` describes."""
    longest = np.zeros(len(instance.machine_names))
    if not any(instance.changeovers):
        return Changeovers(np.zeros(1), np.zeros(1), longest)
    families = [name or job for name, job in zip(instance.families, instance.job_ids, strict=True)]
    named = dict.fromkeys(filter(None, (*families, *instance.initial_families)))
    codes = {name: code for code, name in enumerate(named)} | {"": _ANY}
    operations["family"][:-1] = _coded(families, codes)[terms.jobs]
    operations["family"][-1] = _coded(instance.initial_families, codes)[terms.machines[0]]
    by_machine = np.argsort(terms.machines[0], kind="stable")
    firsts = np.searchsorted(terms.machines[0, by_machine], np.arange(1, len(longest)))
    tables = [np.zeros((1, 2))]
    count = 1
    for machine, columns in enumerate(np.split(by_machine, firsts)):
        own = np.append(operations[:-1, columns], operations[-1, columns[:1]])
        if instance.changeovers[machine] and not own["skipped"][:-1].all():
            tables.append(_machine_table(instance.changeovers[machine], codes, own, count))
            count += len(tables[-1])
            longest[machine] = tables[-1][:, 0].max()
            operations[:-1, columns] = own[:-1].reshape(-1, len(columns))
            operations[-1, columns] = own[-1]
    durations, costs = np.concatenate(tables).T.copy()
    return Changeovers(durations, costs, longest)


def _machine_table(
    rules: Sequence[Changeover], codes: dict[str, int], operations: NDArray[Any], start: int
) -> Floats:
    """Rows of (duration, cost), to be numbered from `start`. What cannot occur is left at zero.

    Overwrites the changeover fields of the machine's `operations`, whose last is its opening.
    """
    family = operations["family"]
    arriving = np.bincount(family[:-1][~operations["skipped"][:-1]], minlength=len(codes))
    leaving = arriving.copy()
    if family[-1] != _ANY:
        leaving[family[-1]] += 1
    from_names, to_names, durations, costs = zip(*rules, strict=True)
    sources = _coded(from_names, codes)
    targets = _coded(to_names, codes)
    applies = (sources != _UNKNOWN) & ((sources == _ANY) | (leaving[sources] > 0))
    applies &= (targets != _UNKNOWN) & ((targets == _ANY) | (arriving[targets] > 0))
    sources = sources[applies]
    targets = targets[applies]
    values = np.column_stack([durations, costs])[applies]

    same = (sources == targets) & (sources != _ANY)
    rows = _classes(sources[~same], len(codes))
    columns = _classes(targets[~same], len(codes))
    # One more row, of zeros, serves a machine with no initial family. The rules are written in
    # from the least exact to the most.
    table = np.zeros((rows.max() + 2, columns.max() + 1, 2))
    any_source = sources == _ANY
    any_target = targets == _ANY
    table[:-1] = values[any_source & any_target].sum(axis=0)
    from_one = ~any_source & any_target
    to_one = any_source & ~any_target
    table[rows[sources[from_one]]] = values[from_one, None]
    table[:-1, columns[targets[to_one]]] = values[to_one]
    exact = ~any_source & ~any_target & ~same
    table[rows[sources[exact]], columns[targets[exact]]] = values[exact]
    table[:-1][~_can_occur(rows, columns, leaving > 0, arriving > 0)] = 0

    repeated = same & (leaving[sources] > 1)
    within = np.zeros(len(codes), np.int64)
    within[sources[repeated]] = start + table[:, :, 0].size + np.arange(repeated.sum())
    row = np.where(family == _ANY, len(table) - 1, rows[family])
    operations["changeover_row"] = start + row * table.shape[1]
    operations["changeover_column"] = columns[family]
    operations["within_family"] = within[family]
    return np.concatenate([table.reshape(-1, 2), values[repeated]])


def _coded(names: Sequence[str], codes: dict[str, int]) -> Ints:
    return np.fromiter(map(codes.get, names, repeat(_UNKNOWN)), np.int64, len(names))


def _classes(named: Ints, count: int) -> Ints:
    """For each family, its row or column: one of its own if it is named, and else 0."""
    own = np.unique(named[named != _ANY])
    classes = np.zeros(count, np.int64)
    classes[own] = np.arange(1, len(own) + 1)
    return classes


def _can_occur(rows: Ints, columns: Ints, leaving: Flags, arriving: Flags) -> Flags:
    """The cells that stand for some change between two different families."""
    pairs = np.outer(
        np.bincount(rows[leaving], minlength=rows.max() + 1),
        np.bincount(columns[arriving], minlength=columns.max() + 1),
    )
    np.subtract.at(pairs, (rows[arriving], columns[arriving]), 1)
    return np.asarray(pairs > 0)
