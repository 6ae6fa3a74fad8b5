"""Who runs when. Jobs here burn a set amount of their own CPU time, so the host's speed and load do not matter."""

import asyncio
import threading
import time
from contextlib import asynccontextmanager
from dataclasses import dataclass

import pytest

from api_schemas.status import Limits
from service.cache.memo import Memo
from service.numerics import work
from service.numerics.curves.signals import Recipe
from service.numerics.fading.laws import KappaMu
from service.problems import DeadlinePassed
from service.web.scheduler import LARGE_BYTES, Job, Scheduler

A_MINUTE = 6e7  # units of work


class Burner:
    def __init__(self, seconds=float("inf"), announced=0):
        self.seconds, self.announced, self.starts, self.used_s = seconds, announced, 0, 0.0

    def __call__(self):
        self.starts += 1
        work.expect(self.announced)
        started = time.thread_time()
        while self.used_s < self.seconds:
            work.checkpoint()
            self.used_s = time.thread_time() - started
        return "done"


@asynccontextmanager
async def scheduling(**limits):
    """Gives a function that starts a job. Whatever still runs at the end loses its client."""
    scheduler, gone, tasks = Scheduler(Limits(**limits)), asyncio.get_running_loop().create_future(), []

    def start(function, body_bytes=0):
        tasks.append(asyncio.create_task(scheduler.run(Job(body_bytes), function, gone)))
        return tasks[-1]

    try:
        async with asyncio.timeout(60):
            yield start
    finally:
        gone.set_result(None)
        await asyncio.gather(*tasks, return_exceptions=True)
        scheduler.close()


async def until(condition):
    while not condition():
        await asyncio.sleep(0.005)


def used_s(burners):
    return sum(burner.used_s for burner in burners)


@pytest.fixture(autouse=True)
def _small_scale(monkeypatch):
    monkeypatch.setattr("service.web.scheduler._SHORT_S", 0.02)
    monkeypatch.setattr("service.web.scheduler._STEP_S", 0.005)
    monkeypatch.setattr("service.web.scheduler._TICK_S", 0.002)
    monkeypatch.setattr("service.web.scheduler._MOST_DEBT_S", 0.02)


@pytest.mark.parametrize(("announced", "most_times"), [(A_MINUTE, 1), (0, 6)])
def test_long_jobs_pause_for_a_short_one_and_each_starts_once(announced, most_times):
    async def scenario():
        async with scheduling() as start:
            long, short = [Burner(announced=announced) for _ in range(4)], Burner(0.1)
            for burner in long:
                start(burner)
            await until(lambda: used_s(long) > 0.2)
            before_s = used_s(long)
            assert await start(short) == "done"
            assert used_s(long) - before_s < most_times * short.seconds
            assert [burner.starts for burner in (*long, short)] == [1] * 5

    asyncio.run(scenario())


@dataclass(frozen=True, eq=False)
class SlowTable(Recipe):
    burner: Burner
    identity, work = "slow", 0

    def tabulate(self):
        self.burner()
        return KappaMu(1.0).table()


def test_a_short_job_lends_its_turns_to_the_paused_job_that_computes_its_table():
    async def scenario():
        memo, table, oldest = Memo(), SlowTable(Burner(0.05)), Burner(announced=A_MINUTE)
        table.burner.announced = A_MINUTE  # so that its job pauses within it, for as long as the oldest runs
        async with scheduling() as start:
            start(oldest)
            start(lambda: memo.get_all([table]))
            await until(lambda: table.burner.starts)
            assert await start(lambda: memo.get_all([table])) == [memo.tables.get(table)]
            assert table.burner.starts == 1
            assert oldest.used_s < 1

    asyncio.run(scenario())


def test_a_flood_of_short_jobs_starves_neither_the_oldest_job_nor_a_middling_one():
    async def scenario():
        async with scheduling() as start:
            oldest = start(Burner(0.01, announced=A_MINUTE))
            start(Burner(announced=A_MINUTE))
            middling = start(Burner(0.01, announced=1e6))
            short = [start(Burner(0.01)) for _ in range(100)]
            await asyncio.gather(oldest, middling)
            assert not short[-1].done()

    asyncio.run(scenario())


def test_a_job_that_reaches_no_checkpoint_holds_up_no_other():
    async def scenario():
        released = threading.Event()
        async with scheduling() as start:
            blocked = start(lambda: released.wait(60))
            await start(Burner(0.01))
            released.set()
            assert await blocked

    asyncio.run(scenario())


@pytest.mark.parametrize(("body_bytes", "under_way"), [(LARGE_BYTES + 1, 2), (250_000, 8)])
def test_few_large_bodies_are_opened_at_once_and_a_small_request_still_passes(body_bytes, under_way):
    async def scenario():
        async with scheduling() as start:
            burners = [Burner() for _ in range(12)]
            for burner in burners:
                start(burner, body_bytes)
            await until(lambda: burners[under_way - 1].used_s > 0.03)
            assert await start(Burner(0.005)) == "done"
            assert sum(burner.starts for burner in burners) == under_way

    asyncio.run(scenario())


def test_a_paused_job_stops_at_its_deadline():
    async def scenario():
        async with scheduling(deadline_s=0.1) as start:
            released, paused = threading.Event(), Burner(announced=A_MINUTE)
            for _ in range(2):
                start(lambda: released.wait(60), LARGE_BYTES + 1)
            with pytest.raises(DeadlinePassed):
                await start(paused, LARGE_BYTES + 1)
            released.set()
            assert paused.used_s == 0

    asyncio.run(scenario())
