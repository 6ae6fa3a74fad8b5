"""Tables and slow answers: from memory, else from Redis, else computed once however many threads and replicas ask."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Literal

from service.cache import entries
from service.cache.lru import Lru
from service.cache.redis_store import RedisStore
from service.numerics import work
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.refinement import RefinedCurve
from service.numerics.curves.signals import Blend, Recipe, Refined, Signal, recipes_in
from service.numerics.curves.tabulation import TabulatedCurve

Source = Literal["memory", "redis", "quadrature"]

_LARGEST_ENTRY_BYTES = 2**20
_ANSWERS_IN_MEMORY = 32


class Memo:
    def __init__(
        self,
        capacity: int = 2000,
        store: RedisStore | None = None,
        on_found: Callable[[Source, int], None] = lambda source, count: None,
    ) -> None:
        self.store = store
        self.counts: Counter[Source] = Counter()
        self.tables: Lru[TabulatedCurve] = Lru(capacity)
        # Solved margins: too small to be worth a trip to Redis, too slow to find again for every link.
        self.margins: Lru[list[float]] = Lru(10 * capacity)
        self._answers: Lru[bytes] = Lru(min(capacity, _ANSWERS_IN_MEMORY))
        self._on_found = on_found
        self._underway: dict[Hashable, work.Underway] = {}
        self._lock = threading.Lock()

    def curves(self, signals: Sequence[Signal]) -> list[FadeCurve]:
        tables = iter(self.get_all([signal for signal in signals if isinstance(signal, Recipe)]))
        curves: list[FadeCurve] = []
        for signal in signals:
            if isinstance(signal, Recipe):
                curves.append(next(tables))
            elif isinstance(signal, Refined):
                curves.append(RefinedCurve(self.curve(signal.quick), partial(self.curve, signal.slow)))
            elif isinstance(signal, Blend):
                curves.append(signal.blend(*self.curves(signal.parts)))
            else:
                curves.append(signal)
        return curves

    def curve(self, signal: Signal) -> FadeCurve:
        return self.curves([signal])[0]

    def get_all(self, recipes: Sequence[Recipe]) -> list[TabulatedCurve]:
        tables = [self.tables.get(recipe) for recipe in recipes]
        missing = [recipe for recipe, table in zip(recipes, tables, strict=True) if table is None]
        fetched = self._fetch(missing)
        found = [table or next(fetched) for table in tables]
        self.count("memory", len(recipes) - len(missing))
        return found

    def _fetch(self, missing: list[Recipe]) -> Iterator[TabulatedCurve]:
        work.checkpoint()
        keys = [entries.key_for(recipe.identity) for recipe in missing]
        stored = self.store.read(keys) if self.store else [None] * len(keys)
        to_compute = {recipe for recipe, entry in zip(missing, stored, strict=True) if not entry}
        work.expect(sum(recipe.work for recipe in to_compute))
        for recipe, key, entry in zip(missing, keys, stored, strict=True):
            if payload := entries.decode(key, entry):
                self.count("redis")
                self.tables.put(recipe, table := entries.table_in(payload))
                yield table
            else:
                yield self._table(recipe, key)

    def _table(self, recipe: Recipe, key: str) -> TabulatedCurve:
        with self._single_flight(recipe):
            if table := self.tables.get(recipe):
                self.count("memory")
                return table
            units = sum(step.work for step in (*recipes_in(recipe), *recipe.shared_steps))
            payload = self._shared(key, units, lambda: entries.payload_of(recipe.tabulate(*self.curves(recipe.parts))))
            self.tables.put(recipe, table := entries.table_in(payload))
        return table

    def answer(self, identity: str, units: float, compute: Callable[[], bytes]) -> bytes:
        """The JSON of an answer that takes so many units of work."""
        key = entries.key_for(entries.source_digest() + identity)
        with self._single_flight(key):
            if payload := self._answers.get(key):
                self.count("memory")
            elif len(payload := self._shared(key, units, compute)) <= _LARGEST_ENTRY_BYTES:
                self._answers.put(key, payload)
        return payload

    def _shared(self, key: str, units: float, compute: Callable[[], bytes]) -> bytes:
        with self.store.turn(key, units) if self.store else nullcontext() as entry:
            if payload := entries.decode(key, entry):
                self.count("redis")
                return payload
            payload = compute()
            self.count("quadrature")
            if self.store and len(payload) <= _LARGEST_ENTRY_BYTES:
                self.store.write(key, entries.encode(key, payload))
        return payload

    @contextmanager
    def _single_flight(self, name: Hashable) -> Iterator[None]:
        """One thread at a time computes an entry. If it is stopped half-way, the next in line takes over."""
        mine = work.Underway()
        while (holder := self._underway.setdefault(name, mine)) is not mine:
            work.wait_for(holder)
        try:
            yield
        finally:
            del self._underway[name]
            mine.set()

    def count(self, source: Source, count: int = 1) -> None:
        with self._lock:
            self.counts[source] += count
        self._on_found(source, count)
