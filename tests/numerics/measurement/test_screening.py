import numpy as np
import pytest

from service.numerics.measurement import screening
from tests.drives import fading_db, shadowing_db

LEVELS = np.rint(fading_db(np.random.default_rng(0), 1500, 15) - 80)


def marked(levels, marker, share):
    return np.where(np.random.default_rng(1).random(len(levels)) < share, marker, levels)


@pytest.mark.parametrize("marker", [127, 0, -1, 85, 255, -128, -140, -200, -327.68, -999, 2147483647, 9.91e37])
def test_markers_are_found_at_any_share(marker):
    for share in (0.02, 0.25, 0.5, 0.9, 0.98):
        assert screening.markers(marked(LEVELS, marker, share)).tolist() == [marker]
    assert screening.markers(np.concatenate([LEVELS[:300], [marker] * 1200])).tolist() == [marker]


def test_markers_are_found_together_amid_readings_and_beside_a_steady_signal():
    assert set(screening.markers(np.array([*LEVELS[:40], *[127, 0, -200, -198] * 30]))) == {127, 0, -200, -198}
    assert screening.markers(marked(LEVELS + 83, 0, 0.3)).tolist() == [0]
    assert screening.markers(marked(np.full(100, -55.0), 127, 0.7)).tolist() == [127]
    assert screening.markers(marked(np.tile([-99.0, -100], 50), 0, 0.7)).tolist() == [0]
    assert screening.spikes(marked(LEVELS, -90, 0.2)).tolist() == [-90]


@pytest.mark.parametrize(
    "levels", [np.tile([-55.0, -90], 50), np.concatenate([LEVELS, LEVELS + 256]), marked(LEVELS, -50, 0.9)]
)
def test_two_groups_that_could_each_be_the_readings_are_unclear(levels):
    with pytest.raises(screening.AmbiguousReadings):
        screening.markers(levels)


@pytest.mark.slow
def test_honest_logs_raise_no_alarm():
    random, alarms = np.random.default_rng(0), 0
    for _ in range(300):
        count, step = int(10 ** random.uniform(1.5, 3.5)), random.choice([0.01, 0.5, 1, 1, 2])
        levels = fading_db(random, count, random.choice([3, 20]), **random.choice([{}, {"mu": 0.5}, {"k_factor": 30}]))
        levels += shadowing_db(random, count, random.choice([0, 4, 10]), 30) + random.choice([-120, -100, -30, 0, 10])
        levels = np.repeat(np.rint(levels / step) * step, random.choice([1, 1, 5]))
        alarms += len(screening.markers(levels)) + len(screening.spikes(levels)) + screening.outliers(levels).any()
        alarms += (screening.limits(levels) != (None, None)) + screening.looks_linear(levels)
    assert alarms == 0


@pytest.mark.parametrize("step_db", [2, 8, 15])
def test_a_ramp_is_no_outlier_but_a_leap_is(step_db):
    quiet, ramp = np.tile([-119.0, -118, -120], 100), np.arange(-118.0, -55, step_db)
    assert not screening.outliers(np.concatenate([quiet, ramp, ramp[::-1], quiet])).any()
    assert np.flatnonzero(screening.outliers(np.concatenate([quiet, [-58], quiet]))).tolist() == [300]


@pytest.mark.parametrize("share", [0.15, 0.5, 0.9])
def test_floors_and_ceilings(share):
    floor, ceiling = np.rint(np.quantile(LEVELS, [share, 1 - share]))
    for clipped, want in [(np.maximum(LEVELS, floor), (floor, None)), (np.minimum(LEVELS, ceiling), (None, ceiling))]:
        assert screening.limits(clipped) == want
        assert not len(screening.markers(clipped))
        assert not screening.outliers(clipped).any()


@pytest.mark.parametrize(
    "values", [10 ** (LEVELS / 10), 10 ** (LEVELS / 10 + 9), np.rint(30 * 10 ** (LEVELS / 20 + 4))]
)
def test_linear_values_are_suspected(values):
    assert screening.looks_linear(values)


@pytest.mark.parametrize("usual_marker", [127, 100, 0, -99])
def test_a_usual_marker_amid_whole_numbers_and_a_few_averages_is_a_reading(usual_marker):
    levels = LEVELS + 81 + usual_marker + np.resize([0.25, *[0] * 19, 0.5, *[0] * 19, 0.75, *[0] * 19], len(LEVELS))
    assert not len(screening.markers(levels))
    assert not len(screening.spikes(levels))


def test_a_steady_reading_at_one_place_is_no_marker():
    losses_db = np.concatenate([np.resize([centre - 1.0, centre, centre + 1], 60) for centre in (60, 75, 100, 127)])
    assert not len(screening.markers(-losses_db, varies_by_place=True, sign=-1))


def test_levels_that_no_receiver_can_see():
    def found(levels, is_dbm):
        return levels[screening.impossible(levels, is_dbm=is_dbm)].tolist()

    wide = np.arange(-100.0, -4)
    assert found(np.array([*wide, 8, 60, -190, -250]), False) == [8, 60, -190, -250]
    assert found(np.array([*wide, 1, 9, 17, 25]), True) == [1, 9, 17, 25]
    assert found(np.array([*wide, 1, 9, 17, 25]), False) == []  # dB from any reference may climb so far
    assert found(np.array([*wide + 100, 115]), True) == []  # an RSSI in a chip's own units
