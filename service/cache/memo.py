"""Tables by identity: from memory, else from Redis, else computed once however many threads ask."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Literal

from service.cache import entries
from service.cache.lru import Lru
from service.cache.redis_store import RedisStore
from service.numerics import work
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.refinement import RefinedCurve
from service.numerics.curves.signals import Blend, Recipe, Refined, Signal
from service.numerics.curves.tabulation import TabulatedCurve

Source = Literal["memory", "redis", "quadrature"]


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
        self._on_found = on_found
        self._underway: dict[Recipe, work.Underway] = {}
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
            if table := entries.decode(key, entry):
                self.count("redis")
                self.tables.put(recipe, table)
            yield table or self._compute(recipe, key)

    def _compute(self, recipe: Recipe, key: str) -> TabulatedCurve:
        with self._single_flight(recipe):
            if table := self.tables.get(recipe):
                self.count("memory")
                return table
            table = recipe.tabulate(*self.curves(recipe.parts))
            self.tables.put(recipe, table)
        self.count("quadrature")
        if self.store:
            self.store.write(key, entries.encode(key, table))
        return table

    @contextmanager
    def _single_flight(self, recipe: Recipe) -> Iterator[None]:
        """One thread at a time computes a recipe. If it is stopped half-way, the next in line takes over."""
        mine = work.Underway()
        while (holder := self._underway.setdefault(recipe, mine)) is not mine:
            work.wait_for(holder)
        try:
            yield
        finally:
            del self._underway[recipe]
            mine.set()

    def count(self, source: Source, count: int = 1) -> None:
        with self._lock:
            self.counts[source] += count
        self._on_found(source, count)
