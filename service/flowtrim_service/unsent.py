"""Counts the answers that callers have yet to take. A few bytes can ask for megabytes."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

_SMALL_BYTES = 2**18
"""An answer up to here is never refused: a connection's own buffers are about as large."""


class Unsent:
    """One of several tenants may hold half of the `total`. The last answer may go beyond it."""

    def __init__(self, total: int, tenants: int) -> None:
        self._total = total
        self._share = total // 2 if tenants > 1 else total
        self._held = Counter[str]()

    def has_room(self, tenant: str, size: int) -> bool:
        has_any = self._held[tenant] < self._share and self._held.total() < self._total
        return has_any or size <= _SMALL_BYTES

    @contextmanager
    def holding(self, tenant: str, size: int) -> Iterator[None]:
        self._held[tenant] += size
        try:
            yield
        finally:
            self._held[tenant] -= size
