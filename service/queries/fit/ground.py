"""What a log with positions shows of the ground: the corrections, the sites' correlation, and how well they predict."""

import math

import numpy as np
from scipy import special

from api_schemas.corrections import Corrections, MastCorrections
from api_schemas.fitting import Validation
from service.numerics.arrays import LOG_SQRT_2PI, NEPERS_PER_DB, Complexes, Floats, Indices
from service.numerics.measurement import kriging
from service.numerics.measurement.plane import Plane
from service.numerics.measurement.scatter import fading_quantiles, fading_variance
from service.numerics.measurement.trend import Levels, Line, fit_line
from service.numerics.propagation.great_circle import unit_vectors
from service.queries.fit.log import Log
from service.queries.network.layout import masts_of

_FINEST_M = 10.0  # about what GPS is good to
_CELLS_PER_LENGTH, _WIDEST_M = 6, 100.0  # unless there would be too many
_FEWEST_STRONG = 500  # rows, for the covariance
_MOST_CELLS, _MOST_MEASURED, _MOST_SENT = 6000, 30_000, 45_000  # the last two are of a mast and a cell: about 800 kB
_LEAST_EXPLAINED = 0.015
_FEWEST_SHARED_CELLS = 30
_BLOCK_M, _FEWEST_BLOCKS, _FOLDS = 200.0, 10, 5
_ENOUGH_HELD_OUT = 20_000  # rows
_FADING_LEVELS = 24


class Ground:
    """`log` has the rows of `rows`. Sectors of one mast share their shadowing."""

    def __init__(self, log: Log, rows: Levels, line: Line, sensitivities: Floats) -> None:
        """`sensitivities` has one for each row, as its level is."""
        assert log.latitudes_deg is not None and log.longitudes_deg is not None  # noqa: PT018
        self._log, self._rows, self._sensitivities = log, rows, sensitivities
        self._plane = Plane(vectors := unit_vectors(log.latitudes_deg, log.longitudes_deg))
        self.points = self._plane.points(vectors)
        self._first_sites, self._mast_of_site = masts_of(log.sites)
        self._masts, self._side_m = self._mast_of_site[rows.sites], _FINEST_M
        while True:
            cells, centres = kriging.cells_of(self.points, self._side_m)
            measured = len(np.unique(cells * len(self._first_sites) + self._masts))
            if len(centres) <= _MOST_CELLS and measured <= _MOST_MEASURED:
                break
            self._side_m *= 1.25
        # Where most packets are lost, neighbours agree in that, whatever their shadowing.
        margins = line.mean(rows) - sensitivities
        (strong,) = (margins >= min(0, np.sort(margins)[-min(_FEWEST_STRONG, len(margins))])).nonzero()
        residuals = self._residuals(strong, cells[strong], line)
        self._covariance = kriging.fit_covariance(list(residuals.values()), centres, line.scatter**2, self._side_m)
        self._finest_cells, self._finest_centres = cells, centres
        if self._covariance:
            self._side_m = max(self._side_m, min(self._covariance.length_m / _CELLS_PER_LENGTH, _WIDEST_M))

    @property
    def most_fading_variance(self) -> float:
        """Fast fading is among what neighbouring places do not share. That comes out low where its fades are lost."""
        if self._covariance is None:
            return math.inf
        allowance = 1.25 + np.mean((self._rows.sides < 0) | np.isfinite(self._rows.limits)) / 2
        return float(allowance * (self._covariance.of_cell + self._covariance.of_reading))

    def shared_variance(self, weights: Floats) -> float:
        """What the shadowing that rows share adds to the variance of their weighted sum."""
        if (covariance := self._covariance) is None:
            return 0.0
        return sum(
            kriging.shared_variance(weights[own], self._finest_cells[own], self._finest_centres, covariance)
            for own in self._masts == np.unique(self._masts)[:, None]
        )

    def _residuals(self, used: Indices, cells: Indices, line: Line) -> dict[int, kriging.Residuals]:
        rows, masts = self._rows.at(used), self._masts[used]
        columns = cells, rows.levels - (mean := line.mean(rows)), rows.sides, rows.limits - mean
        return {mast: kriging.Residuals(*(each[masts == mast] for each in columns)) for mast in np.unique(masts)}

    def _kriged(self, used: Indices, line: Line) -> tuple[Complexes, Floats]:
        """The cells of these rows; and the field and the explained share, for each cell and mast."""
        cells, centres = kriging.cells_of(self.points[used], self._side_m)
        found = np.zeros((2, len(centres), len(self._first_sites)))
        if self._covariance:
            for mast, rows in self._residuals(used, cells, line).items():
                found[..., mast] = kriging.kriged(rows, centres, self._covariance)
        explained = found[1][found[1] > _LEAST_EXPLAINED]
        least = np.sort(explained)[-_MOST_SENT] if len(explained) > _MOST_SENT else _LEAST_EXPLAINED
        return centres, found * (found[1] > least)

    def corrections(self, line: Line) -> Corrections:
        centres, (means, explained) = self._kriged(np.arange(len(self.points)), line)
        masts = [
            MastCorrections(
                sites=[name for name, own in zip(self._log.site_names, self._mast_of_site, strict=False) if own == mast]
                or None,
                latitude_deg=self._log.sites[site].latitude_deg,
                longitude_deg=self._log.sites[site].longitude_deg,
                cells=(cells + 1).tolist() or None,
                gains_db=(means[cells, mast] / NEPERS_PER_DB).clip(-500, 500).round(1).tolist() or None,
                explained=explained[cells, mast].clip(0, 1).round(2).tolist() or None,
            )
            for mast, site in enumerate(self._first_sites)
            for cells in [np.flatnonzero(explained[:, mast])]
        ]
        field, length_m = self._covariance[:2] if self._covariance else (0, self._side_m)
        latitudes_deg, longitudes_deg = (each.round(6).tolist() for each in self._plane.degrees(centres))
        return Corrections(
            latitudes_deg=latitudes_deg,
            longitudes_deg=longitudes_deg,
            sigma_db=round(math.sqrt(field) / NEPERS_PER_DB, 2),
            decorrelation_m=round(length_m, 1),
            masts=masts,
        )

    def site_correlation(self, line: Line, sigma: float) -> float | None:
        """Of the shadowing, which has this σ. The fading is each site's own."""
        if len(self._first_sites) == 1 or not sigma:
            return None
        _, slopes, _, curvatures, *_ = line._replace(m=math.inf).terms(self._rows)
        covariance, count = kriging.correlation_between(self._finest_cells, self._masts, slopes, -curvatures)
        return float(np.clip(covariance / sigma**2, 0, 0.95)) if count >= _FEWEST_SHARED_CELLS else None

    def validation(self, line: Line, m: float) -> Validation | None:
        """Blocks of ground are held out in turn, and predicted from the rest."""
        block_m = _BLOCK_M
        while (blocks := kriging.cells_of(self.points, block_m)[0]).max() < _FEWEST_BLOCKS and block_m > _FINEST_M:
            block_m /= 2
        folds = np.random.default_rng(0).permutation(blocks.max() + 1)[blocks] % _FOLDS
        parts: list[Floats] = []
        for fold in range(_FOLDS):
            held, used = np.flatnonzero(folds == fold), np.flatnonzero(folds != fold)
            if len(used) >= len(held) / 4 > 0 and sum(each.shape[1] for each in parts) < _ENOUGH_HELD_OUT:
                parts.append(self._predicted(held, used, fit_line(self._rows.at(used), line), m))
        if not parts:
            return None
        sides, is_witnessed, plain, errors, shares = np.concatenate(parts, axis=1)
        if not (is_heard := sides == 0).any():
            return None
        plain_db, errors_db = plain[is_heard] / NEPERS_PER_DB, errors[is_heard] / NEPERS_PER_DB
        rms_db, plain_rms_db = (math.sqrt(np.mean(each**2)) for each in (errors_db, plain_db))
        summary = (
            f"On {block_m:g} m blocks of ground that were held out, the levels were predicted to {rms_db:.1f} dB rms "
            f"({plain_rms_db:.1f} dB without corrections), with a bias of {round(errors_db.mean(), 1) + 0:+.1f} dB."
        )
        predicted = measured = None
        if np.isfinite(self._sensitivities).any() and is_witnessed.any():
            predicted, measured = (float(each[is_witnessed > 0].mean()) for each in (shares, sides < 0))
            summary = f"{summary[:-1]}; {predicted:.1%} of packets were predicted lost, and {measured:.1%} were."
        return Validation(
            rms_db=rms_db,
            rms_without_corrections_db=plain_rms_db,
            bias_db=errors_db.mean(),
            predicted_loss=predicted,
            measured_loss=measured,
            block_m=block_m,
            summary=summary,
        )

    def _predicted(self, held: Indices, used: Indices, line: Line, m: float) -> Floats:
        """Of each row: its side; whether its loss would show; its errors without and with corrections; its loss."""
        rows, means, explained = self._rows.at(held), np.zeros(len(held)), np.zeros(len(held))
        limits = self._sensitivities[held]
        if covariance := self._covariance:
            centres, tables = self._kriged(used, line)
            field = kriging.Field(centres, covariance.length_m, *tables)
            for mast in np.unique(masts := self._masts[held]):
                found = field.at(self.points[held[masts == mast]], mast[None])
                means[masts == mast], explained[masts == mast] = found[0][:, 0], covariance.field * found[1][:, 0]
        shadowing = max(line.scatter**2 - fading_variance(m), line.scatter**2 / 100)

        def error_and_loss(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
            """A reading is held against the mean of those that are heard."""
            faded, sigma = mean + fading_quantiles(m, _FADING_LEVELS)[:, None], np.sqrt(variance)
            z = np.clip((faded - limits) / sigma, -30, 30)
            heard, density = special.ndtr(z), np.exp(-(z**2) / 2 - LOG_SQRT_2PI)
            moments = np.maximum(faded, limits - 30 * sigma) * heard + sigma * density
            return moments.sum(axis=0) / heard.sum(axis=0) - rows.levels, 1 - heard.mean(axis=0)

        plain = error_and_loss(line.mean(rows), np.full(len(held), shadowing))[0]
        corrected = error_and_loss(line.mean(rows) + means, np.maximum(shadowing - explained, shadowing / 10))
        return np.array([rows.sides, rows.limits == -np.inf, plain, *corrected])
