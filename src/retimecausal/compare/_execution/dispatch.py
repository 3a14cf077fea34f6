"""Get each record once: from the store, from a task already under way, or from a new task."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from retimecausal.compare._execution.executors import Executor
from retimecausal.compare._execution.task import Limits, Record, Task
from retimecausal.compare._storage.store import Store


@dataclass(frozen=True)
class Order:
    """A task under its key. ``inputs`` is stored with the record, and says what it came from."""

    key: str
    task: Task
    limits: Limits
    inputs: dict[str, Any]


class Dispatcher:
    """All callbacks run in the caller's thread, from within `request` and `wait`."""

    def __init__(self, store: Store, executor: Executor) -> None:
        self._store, self._executor = store, executor
        self._under_way: dict[str, list[Callable[[Record], None]]] = {}
        self._made: set[str] = set()
        self._ended: SimpleQueue[tuple[Order, Callable[[], Record]]] = SimpleQueue()

    def request(self, order: Order, then: Callable[[Record], None]) -> bool:
        """Call ``then`` with the order's record, now or once it is stored.

        Returns:
            Whether an earlier comparison had stored it.
        """
        if order.key in self._under_way:
            self._under_way[order.key].append(then)
        elif (record := self._store.load(order.key)) and record.is_final(order.limits):
            then(record)
            return order.key not in self._made
        else:
            self._under_way[order.key] = [then]
            self._executor.submit(order.task, order.limits, lambda r: self._ended.put((order, r)))
        return False

    def wait(self, *, for_all: bool = False) -> None:
        """Take in what has ended, until the workers have room for more, or until all is done.

        Keeping just ahead of the workers bounds the data in memory, however many runs there are.
        """
        while not self._ended.empty() or self._waiting() > (0 if for_all else self._room()):
            with suppress(Empty):
                order, result = self._ended.get(timeout=1)
                record = self._save(order, result())
                for then in self._under_way.pop(order.key):
                    then(record)

    def salvage(self) -> None:
        """Store what ended before an interruption."""
        while not self._ended.empty():
            order, result = self._ended.get()
            self._save(order, result())

    def _waiting(self) -> int:
        return sum(map(len, self._under_way.values()))

    def _room(self) -> int:
        return 8 * self._executor.slots()

    def _save(self, order: Order, record: Record) -> Record:
        record.details = order.inputs | record.details
        self._store.save(order.key, record)
        self._made.add(order.key)
        return record
