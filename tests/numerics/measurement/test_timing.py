import numpy as np
import pytest

from service.numerics.measurement.timing import clock_of, without_glitches
from tests.asking import close

TICKS = np.arange(2000)


@pytest.mark.parametrize(
    ("times_s", "rate_hz"),
    [
        (TICKS / 20, 20),
        (np.floor(0.7 + TICKS / 100), 100),
        (np.round(TICKS / 300, 3), 300),
        (np.round(TICKS / 800, 3), 800),
        (TICKS / 20 + np.random.default_rng(1).uniform(-0.02, 0.02, 2000), 20),
    ],
)
def test_rounding_and_jitter_make_no_gaps(times_s, rate_hz):
    clock = clock_of(times_s)
    assert (1 / clock.step_s, set(clock.steps), clock.is_even) == (close(rate_hz, 1e-3), {1}, True)


@pytest.mark.parametrize("lost", [0.01, 0.3, 0.7])
def test_lost_rows_are_gaps_and_leave_the_rate(lost):
    kept = TICKS[np.random.default_rng(1).random(2000) > lost]
    clock = clock_of(kept / 100)
    assert (clock.step_s, clock.steps.tolist()) == (close(0.01, 1e-9), np.diff(kept).tolist())


def test_a_pause_under_a_coarse_clock_and_a_restart_are_gaps():
    for times_s in (np.floor(TICKS / 20) + 60 * (TICKS > 1010), TICKS % 1011 / 20):
        clock = clock_of(times_s)
        assert (clock.step_s, np.flatnonzero(clock.steps > 1).tolist()) == (close(0.05, 1e-9), [1010])


def test_a_stamp_that_leaps_and_comes_back_is_dropped_but_a_restart_is_not():
    times_s = TICKS % 1500 / 100
    times_s[[40, 41, 900]] += 0.8
    assert np.flatnonzero(np.isnan(without_glitches(times_s))).tolist() == [40, 41, 900]
