"""All that a path loses: its model's loss, the gases, and diffraction by the earth. Any number may be a column."""

import math
from typing import NamedTuple

import numpy as np

from service.numerics.calculus.bracketed import Point, root_between
from service.numerics.columns import Column, Mask, anywhere, maximum, minimum, where
from service.numerics.propagation.diffraction import smooth_earth_db
from service.numerics.propagation.path_loss import Lines, PathLoss, radio_horizon_m, slant_m

SHORTEST_M, LONGEST_M = 1e-6, 1e15


class Losses(NamedTuple):
    model_db: Column
    gas_db: Column
    diffraction_db: Column

    @property
    def total_db(self) -> Column:
        return self.model_db + (self.gas_db + self.diffraction_db)


class LevelGround(NamedTuple):
    frequency_mhz: Column
    base_m: Column
    terminal_m: Column
    counts: Mask = True
    free_space: Lines | None = None  # for a model that holds a part of the ground's loss already

    def diffraction_db(self, distance_m: Column, model_db: Column) -> Column:
        loss_db = smooth_earth_db(distance_m, self.frequency_mhz, self.base_m, self.terminal_m)
        if self.free_space is not None:
            loss_db = maximum(loss_db + (self.free_space.at(distance_m) - model_db), 0.0)
        return where(self.counts, loss_db, 0.0)


class WholePath(NamedTuple):
    """Of the user's own figure for a loss and ours, the larger counts."""

    model: PathLoss
    gas_db_per_m: Column = 0.0
    ground: LevelGround | None = None
    own_gas_db: Column = 0.0
    own_diffraction_db: Column = 0.0

    def losses(self, distance_m: Column) -> Losses:
        model_db, gas_db, diffraction_db = self.model.at(distance_m), self.own_gas_db, self.own_diffraction_db
        if anywhere(self.gas_db_per_m > 0):
            gas_db = maximum(gas_db, self.gas_db_per_m * slant_m(distance_m, self.model.rise_m))
        if self.ground is not None:
            diffraction_db = maximum(diffraction_db, self.ground.diffraction_db(distance_m, model_db))
        return Losses(model_db, gas_db, diffraction_db)

    def at(self, distance_m: Column) -> Column:
        return self.losses(distance_m).total_db

    def longest_distance_m(self, loss_db: Column) -> Column:
        """The greatest distance with at most this loss: NaN if there is none, inf if beyond LONGEST_M."""
        reach_m = self._without_ground_m(loss_db - self.own_diffraction_db)
        if self.ground is not None:
            reach_m = self._over_ground_m(self.ground, loss_db, minimum(maximum(reach_m, SHORTEST_M / 2), LONGEST_M))
        return where(reach_m >= LONGEST_M, math.inf, where(reach_m >= SHORTEST_M, reach_m, math.nan))

    def _without_ground_m(self, loss_db: Column) -> Column:
        reach_m = self.model.inverse(loss_db - self.own_gas_db)
        if anywhere(self.gas_db_per_m > 0):
            reach_m = minimum(reach_m, self.model.inverse(loss_db, self.gas_db_per_m))
        return reach_m

    def _over_ground_m(self, ground: LevelGround, loss_db: Column, clear_m: Column) -> Column:
        """The search is in ln d, up to the reach that a clear path would have."""
        near, far = (Point(x, _excess(x, self, loss_db)) for x in (math.log(SHORTEST_M / 2), np.log(clear_m)))
        is_cut = (far.value > 1e-12) & (near.value <= 0)
        start = np.log(minimum(clear_m, radio_horizon_m(ground.base_m, ground.terminal_m)) / 2)
        cut_m = np.exp(root_between(_excess, (self, loss_db), (near, far), maximum(start, near.x), is_cut))
        return where(is_cut, cut_m, where(near.value > 0, 0.0, clear_m))


def _excess(log_m: Column, path: WholePath, loss_db: Column) -> Column:
    """It is compressed where it is large, since the solver is slow on steep functions."""
    return np.arcsinh((path.at(np.exp(log_m)) - loss_db) / 100)
