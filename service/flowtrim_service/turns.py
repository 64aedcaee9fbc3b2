"""A limited amount of something, such as threads or bytes, at which tenants take turns."""

import asyncio
import math
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from flowtrim_service.errors import Busy


@dataclass(eq=False)
class Turn:
    tenant: str
    amount: int
    decided: asyncio.Event
    granted: bool = False


class Turns:
    """One tenant may hold `share` of the `total`. Whoever asks for more gets just that much."""

    def __init__(self, total: int, *, share: int | None = None, max_waiting: float = math.inf):
        self._total = total
        self._share = share or total
        self._max_waiting = max_waiting
        self._held = Counter[str]()
        self._waiting: dict[str, deque[Turn]] = {}
        """The tenant whose turn is next comes first."""

    @property
    def is_contended(self) -> bool:
        return bool(self._waiting)

    @asynccontextmanager
    async def take(self, tenant: str, amount: int = 1) -> AsyncIterator[Turn]:
        """Raises Busy if too many wait, and this is the latest of the tenant with the most."""
        turn = Turn(tenant, min(amount, self._share), asyncio.Event())
        self._waiting.setdefault(tenant, deque()).append(turn)
        self._grant()
        if sum(map(len, self._waiting.values())) > self._max_waiting:
            # Among equals the newcomer goes, since `max` gives the first.
            self._dismiss(max(self._waiting[tenant], *self._waiting.values(), key=len)[-1])
        try:
            await turn.decided.wait()
            if not turn.granted:
                raise Busy(
                    "the service is busy with large calls (FLOWTRIM_THREADS): try again later"
                )
            yield turn
        finally:
            if not turn.decided.is_set():
                self._dismiss(turn)
            self.reduce(turn, 0)

    def reduce(self, turn: Turn, amount: int) -> None:
        """Give back all but so much."""
        if turn.granted and amount < turn.amount:
            self._held[turn.tenant] -= turn.amount - amount
            turn.amount = amount
        self._grant()

    def _grant(self) -> None:
        while turn := self._next():
            # Smaller ones may not pass it, or it could wait for ever.
            if self._held.total() + turn.amount > self._total:
                return
            self._held[turn.tenant] += turn.amount
            turn.granted = True
            self._dismiss(turn)
            if turn.tenant in self._waiting:
                self._waiting[turn.tenant] = self._waiting.pop(turn.tenant)

    def _next(self) -> Turn | None:
        for tenant, queue in self._waiting.items():
            # With the whole as its share, a tenant lacks only what all lack, and keeps its place.
            if self._share == self._total or self._held[tenant] + queue[0].amount <= self._share:
                return queue[0]
        return None

    def _dismiss(self, turn: Turn) -> None:
        self._waiting[turn.tenant].remove(turn)
        if not self._waiting[turn.tenant]:
            del self._waiting[turn.tenant]
        turn.decided.set()
