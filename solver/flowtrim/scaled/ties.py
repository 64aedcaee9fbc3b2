"""What ties a plan to the past: work that is under way, and an earlier plan to keep to."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.scaled.rules import MOVED, NEW, NOT_FROZEN, OPENING
from flowtrim.scaled.terms import Terms


class Ties(NamedTuple):
    """Tables have the shape of the instance's own."""

    latest_starts: Floats
    """For each job; infinite for none."""
    is_running: Flags
    """The jobs that have one because they hold a resource, and not for a greatest wait."""
    old_machines: Ints
    """Where the earlier plan has each operation; -1 if it does not have it."""
    old_places: Ints
    """Its place there, among the operations that both plans hold."""
    frozen_places: Ints
    """Its place there if it must keep that, and else `NOT_FROZEN`."""
    change_cost: float

    @property
    def any_binds(self) -> bool:
        must_start = np.isfinite(self.latest_starts).any()
        return bool(self.change_cost or must_start or self.is_frozen.any())

    @property
    def is_frozen(self) -> Flags:
        return np.asarray(self.frozen_places != NOT_FROZEN)


def mark_ties(ties: Ties | None, terms: Terms, operations: NDArray[Any]) -> None:
    """Overwrites the fields of `operations` that `rules.OPERATION` has for an earlier plan."""
    operations["old_place"][:-1] = NEW
    operations["frozen_place"][:-1] = NOT_FROZEN
    operations["old_place"][-1] = operations["frozen_place"][-1] = OPENING
    if ties is None:
        return
    cells = terms.jobs, terms.columns
    old_machines = ties.old_machines[cells]
    frozen_places = ties.frozen_places[cells]
    old_places = np.where(old_machines == terms.machines, ties.old_places[cells], MOVED)
    operations["old_place"][:-1] = np.where(old_machines < 0, NEW, old_places)
    operations["frozen_place"][:-1] = frozen_places
    counts = np.bincount(ties.old_machines[ties.is_frozen], minlength=terms.machines.max() + 1)
    frozen = counts[terms.machines]
    is_followed = (frozen_places != NOT_FROZEN) & (frozen_places + 1 < frozen)
    operations["next_is_frozen"][:-1] = is_followed
    operations["next_is_frozen"][-1] = frozen[0] > 0
