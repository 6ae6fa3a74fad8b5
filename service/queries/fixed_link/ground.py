"""The ground under a hop: a profile, or else level ground at the altitudes that are known.

The numbers may be columns. One that is not known is None.
"""

import math
from collections.abc import Iterable
from functools import reduce
from itertools import repeat
from typing import NamedTuple

import numpy as np

from api_schemas.fixed_link import FixedLinkRequest, VigantsMultipath
from service.numerics.arrays import Floats
from service.numerics.columns import Column, Mask, anywhere, maximum, minimum, where
from service.numerics.propagation.clearance import USUAL_CLEARANCE, Obstacle, bulge_m, level_obstacle, profile_obstacle
from service.numerics.propagation.diffraction import profile_db, smooth_earth_db
from service.numerics.propagation.whole_path import LevelGround
from service.problems import Refusal
from service.queries.fixed_link.ends import ENDS
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

_LOWEST_MAST_M, _HIGHEST_USUAL_MAST_M = 0.01, 400
_CLUTTER_FROM_M = 50  # off each end; nearer, its loss would grow with the count of points
_LOWEST_POLDER_M = -10
_NOTABLE_M, _IMPLAUSIBLE_M = 10, 50  # between a stated altitude and the terrain's
_NO_OBSTACLE = Obstacle(math.nan, math.nan, math.nan)


class Ground(NamedTuple):
    altitudes_m: list[Column]  # of the two antennas
    mean_altitude_m: Column  # of the terrain
    diffraction_db: Column  # the user's own, or that of a profile if it is larger
    obstacle: Obstacle = _NO_OBSTACLE
    level: LevelGround | None = None
    has_profile: bool = False

    @property
    def has_altitudes(self) -> bool:
        return all(each is not None for each in self.altitudes_m)


class _End(NamedTuple):
    mast_m: Column
    ground_m: Column
    altitude_m: Column


def _stated(request: FixedLinkRequest, name: str) -> Column:
    """A sheet's row has its altitudes beside any method of multipath, and a request has them within P.530's."""
    return request.__dict__.get(name, request.multipath and request.multipath.__dict__.get(name))


def _end_of(request: FixedLinkRequest, end: str) -> _End:
    mast_m, ground_m, altitude_m = (_stated(request, f"{end}_{name}_m") for name in ("height", "ground", "altitude"))
    if mast_m is not None and altitude_m is not None and ground_m is None:
        return _End(mast_m, altitude_m - mast_m, altitude_m)
    if mast_m is not None and ground_m is not None and altitude_m is None:
        return _End(mast_m, ground_m, ground_m + mast_m)
    return _End(mast_m, ground_m, altitude_m)


def ground_of(request: FixedLinkRequest, profiles: Iterable[Floats] | None, report: Report) -> Ground:
    """`profiles` has one for each row of a sheet."""
    ends = [_end_of(request, end) for end in ENDS]
    altitudes_m = [end.ground_m if end.altitude_m is None else end.altitude_m for end in ends]
    own_db = 0.0 if request.diffraction_loss_db is None else request.diffraction_loss_db
    ground = Ground(altitudes_m, _stated(request, "terrain_altitude_m"), own_db)
    if profiles is None and request.terrain_elevations_m is None:
        return _level(request, ends, ground, report)
    for name, end in zip(ENDS, ends, strict=True):
        if end.mast_m is None and (profiles is None or end.altitude_m is None):
            detail = f"The terrain needs {name}_height_m, the antenna's height over the ground."
            raise Refusal("missing_field", f"/{name}_height_m", detail)
    ground = _over_profiles(request, ends, ground, profiles, report)
    _warn_if_blocked(ground.obstacle, "/terrain_elevations_m", report)
    return ground


def _level(request: FixedLinkRequest, ends: list[_End], ground: Ground, report: Report) -> Ground:
    path, mean_m = (request.distance_m, request.frequency_mhz), ground.mean_altitude_m
    counts: Mask = True
    if has_altitudes := all(end.altitude_m is not None for end in ends):
        lower_m = minimum(*ground.altitudes_m)
        known_m = [each for each in (mean_m, *(end.ground_m for end in ends)) if each is not None]
        level_m = reduce(minimum, known_m) if known_m else 0.0
        level_m = where(level_m < lower_m, level_m, 0.0)  # the ground cannot be level above an antenna
        heights_m = [maximum(each - level_m, _LOWEST_MAST_M) for each in ground.altitudes_m]
        text = "An antenna is not above the sea, so the clearance is not known. Give both masts' heights."
        counts = level_m < lower_m
        report.warn_where(level_m >= lower_m, "path_blocked", "/tx_height_m", text)
        if mean_m is not None:
            text = "At mid-path the ray is {:.3g} m under the mean terrain. Are the antennas' altitudes over the sea?"
            depth_m = mean_m + bulge_m(path[0], 0.5) - sum(ground.altitudes_m) / 2
            is_uncounted = (depth_m > 0) & (mean_m > level_m)
            report.warn_where(is_uncounted, "path_blocked", "/multipath/terrain_altitude_m", text, depth_m)
    elif all(end.mast_m is not None for end in ends):
        heights_m = [end.mast_m for end in ends]
        for name, end in zip(ENDS, ends, strict=True):
            text = "One end's elevation is not used without the other's."
            report.warn_where(end.ground_m is not None, "ignored_field", f"/{name}_ground_m", text, **NO_EFFECT)
    else:
        report.assume("a clear path", request.diffraction_loss_db is None)
        text = "The clearance needs the heights of both masts, or both antennas' altitudes."
        for name, end in zip(ENDS, ends, strict=True):
            is_idle = end.ground_m is not None and isinstance(request.multipath, VigantsMultipath)
            pointer = f"/{name}_ground_m" if end.mast_m is None else f"/{name}_height_m"
            report.warn_where(is_idle or end.mast_m is not None, "ignored_field", pointer, text, **NO_EFFECT)
        _warn_of_clutter(request, math.inf, report)
        return ground

    report.assume("level ground", counts)
    obstacle = Obstacle(*(where(counts, each, math.nan) for each in level_obstacle(*path, *heights_m)))
    if anywhere(_warn_if_blocked(obstacle, "/distance_m", report)) and not (has_altitudes and mean_m is not None):
        # Between the ends the ground may be lower, but not lower than the sea.
        lowest_db = smooth_earth_db(*path, *map(maximum, heights_m, ground.altitudes_m)) if has_altitudes else 0.0
        gain_db = where(counts, smooth_earth_db(*path, *heights_m) - maximum(lowest_db, ground.diffraction_db), 0.0)
        text = "Diffraction was counted for level ground, but the ends may stand on hills. Give the terrain."
        report.warn_where(gain_db > 0, "ground_assumed", "/terrain_elevations_m", text, better_db=gain_db)
    if anywhere(request.clutter_height_m > 0):
        lowered_m = [maximum(each - request.clutter_height_m, _LOWEST_MAST_M) for each in heights_m]
        _warn_of_clutter(request, smooth_earth_db(*path, *lowered_m) - smooth_earth_db(*path, *heights_m), report)
    return ground._replace(obstacle=obstacle, level=LevelGround(path[1], heights_m[0], heights_m[1], counts))


def _warn_of_clutter(request: FixedLinkRequest, worse_db: Column, report: Report) -> None:
    text, is_given = "The clutter's height is not used without the terrain.", request.clutter_height_m > 0
    report.warn_where(is_given, "ignored_field", "/clutter_height_m", text, worse_db=worse_db, better_db=0.0)


def _warn_if_blocked(obstacle: Obstacle, pointer: str, report: Report) -> Mask:
    if anywhere(is_blocked := obstacle.clearance < USUAL_CLEARANCE - 1e-9):
        text = (
            "At {:.2f} km the clearance is {:.2f} of the first Fresnel zone's radius, and diffraction is counted. "
            f"Both masts must be {{:.1f}} m higher for {USUAL_CLEARANCE}."
        )
        values = obstacle.distance_m / 1000, obstacle.clearance, np.ceil(10 * obstacle.extra_height_m) / 10
        report.warn_where(is_blocked, "path_blocked", pointer, text, *values, **NO_EFFECT)
    return is_blocked


def _over_profiles(
    request: FixedLinkRequest, ends: list[_End], ground: Ground, profiles: Iterable[Floats] | None, report: Report
) -> Ground:
    given = (request.distance_m, request.frequency_mhz, request.clutter_height_m, *ends[0], *ends[1])
    rows = np.array(np.broadcast_arrays(*(math.nan if each is None else each for each in given))).T
    if profiles is None:
        found = np.array(_over_profile(np.array(request.terrain_elevations_m), *rows)).tolist()
    else:
        each_row = rows if rows.ndim == 2 else repeat(rows)
        # The profiles come first, so that they are read to their end.
        found = np.array([_over_profile(each, *row) for each, row in zip(profiles, each_row, strict=False)]).T
    loss_db, as_stated_db, mean_m, has_sea, *altitudes_m = found[:6]
    report.assume("the sea's surface where the terrain is under it", has_sea > 0)
    report.assume("no trees or buildings", "clutter_height_m" not in request.model_fields_set)
    for name, end, altitude_m, foot_m in zip(ENDS, ends, altitudes_m, found[6:8], strict=True):
        _check_end(name, end, altitude_m, foot_m, as_stated_db - loss_db, report)
    mean_m = mean_m if ground.mean_altitude_m is None else ground.mean_altitude_m
    return Ground(altitudes_m, mean_m, maximum(ground.diffraction_db, loss_db), Obstacle(*found[8:]), has_profile=True)


def _over_profile(
    profile_m: Floats, distance_m: float, frequency_mhz: float, clutter_m: float, *of_ends: float
) -> tuple[float, ...]:
    """One hop, where NaN stands for what is not known."""
    masts_m, grounds_m, stated_m = np.reshape(of_ends, (2, 3)).T
    # Depths are the sea's floor, except as far as an end is that low too.
    sea_m = min(0.0, *np.where(np.isnan(grounds_m), profile_m[[0, -1]], grounds_m))
    has_sea, profile_m = profile_m.min() < sea_m, np.maximum(profile_m, sea_m)
    feet_m, mean_m, from_start_m = profile_m[[0, -1]], profile_m.mean(), np.linspace(0, distance_m, len(profile_m))
    profile_m += clutter_m * (np.minimum(from_start_m, from_start_m[::-1]) >= _CLUTTER_FROM_M - 1e-9)
    stated_m = np.maximum(stated_m, feet_m + _LOWEST_MAST_M)
    altitudes_m = np.where(np.isnan(masts_m), stated_m, feet_m + masts_m).tolist()
    stated_m = np.where(np.isnan(stated_m), altitudes_m, stated_m).tolist()
    path = distance_m, frequency_mhz, profile_m
    loss_db = profile_db(*path, *altitudes_m)
    as_stated_db = loss_db if stated_m == altitudes_m else profile_db(*path, *stated_m)
    return loss_db, as_stated_db, mean_m, has_sea, *altitudes_m, *feet_m, *profile_obstacle(*path, *altitudes_m)


def _check_end(name: str, end: _End, altitude_m: Column, foot_m: Column, worse_db: Column, report: Report) -> None:
    """`worse_db` is what the stated altitudes would add to the loss."""
    pointer = f"/{name}_height_m"
    text = f"The {name.title()} antenna is {{:.5g}} m high. That must be over the ground, and not over the sea."
    mast_m = altitude_m - foot_m
    report.warn_where(mast_m > _HIGHEST_USUAL_MAST_M, "unlikely_height", pointer, text, mast_m)
    if end.mast_m is None:
        text = "The antenna is not above the terrain, which is at {:.5g} m there."
        report.refuse_where(end.altitude_m <= foot_m, "invalid_value", f"/{name}_altitude_m", text, foot_m)
    if end.ground_m is None:
        text = (
            f"At the {name.title()} end the terrain is {{:.4g}} m under the sea. It may be the sea's floor, or no "
            "elevation at all. Give that end's elevation."
        )
        report.warn_where(foot_m < _LOWEST_POLDER_M, "terrain_differs", f"/{name}_ground_m", text, -foot_m)
        return
    stated_m = end.ground_m if end.mast_m is None else end.altitude_m - end.mast_m
    apart_m = abs(stated_m - foot_m)
    text = (
        f"At the {name.title()} end the terrain's {{:.5g}} m was used, and not the stated elevation of {{:.5g}} m. "
        "Check that, the coordinates and the units."
    )
    bounds_db = [where(apart_m > _IMPLAUSIBLE_M, math.inf, maximum(each, 0.0)) for each in (worse_db, -worse_db)]
    is_notable = (apart_m > _NOTABLE_M) | ((apart_m > 0.5) & (abs(worse_db) > 0.1))
    report.warn_where(
        is_notable, "terrain_differs", f"/{name}_ground_m", text, foot_m, stated_m,
        worse_db=bounds_db[0], better_db=bounds_db[1],
    )  # fmt: skip
