"""Bounded least squares from several starts, with profile-likelihood intervals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import least_squares

from smokelib.arguments import generator
from smokelib.errors import SolverError
from smokelib.progress import progress

Optimum = tuple[float, np.ndarray]


@dataclass(frozen=True)
class LeastSquares:
    """Minimise |residuals|² between `low` and `high`. Residuals below `noise` are rounding."""

    residuals: Callable[[np.ndarray], np.ndarray]
    low: np.ndarray
    high: np.ndarray
    noise: float

    def solve(
        self, guess: np.ndarray, starts: int, level: float, seed: int | None
    ) -> tuple[np.ndarray, float, np.ndarray]:
        """The best values, their sum of squares, and a (lower, upper) row for each."""
        unit = stats.qmc.LatinHypercube(len(guess), rng=generator(seed)).random(starts // 2)
        even = self.low + unit * (self.high - self.low)
        with (
            np.errstate(all="ignore"),
            progress("fit", starts + 2 * len(guess), " searches") as bar,
        ):
            optima = []
            for start in (guess, *even, *self._scouted((starts - 1) // 2, seed)):
                optima.append(self.descend(start))
                bar.update()
            for _ in range(5):
                rss, best = min(optima, key=lambda optimum: optimum[0])
                if not np.isfinite(rss):
                    raise SolverError("the model could not be solved at any of the starting values")
                spare = len(self.residuals(best)) - len(best)
                allowance = max(rss, self.noise**2) * stats.f.ppf(level, 1, spare) / spare
                limits = np.empty((len(best), 2))
                for i, side in np.ndindex(limits.shape):
                    limits[i, side] = self._limit(i, side, rss, allowance, optima)
                    bar.update()
                # A profile can stumble on a better fit, and then must be drawn again from there.
                if min(optimum[0] for optimum in optima) > rss - 0.01 * allowance:
                    return best, rss, limits
                optima.append(self.descend(min(optima, key=lambda optimum: optimum[0])[1]))
        raise SolverError("the fit keeps improving without settling; free fewer values")

    def _scouted(self, count: int, seed: int | None) -> list[np.ndarray]:
        """The best of many points spread over orders of magnitude, since a rate can be tiny."""
        rng = generator(seed)
        decades = rng.choice([1, 4, 10], (40 * count, len(self.low)))
        bottom = np.maximum(self.low, 10.0**-decades * self.high)
        points = bottom * (self.high / bottom) ** rng.random(bottom.shape)

        def misfit(point: np.ndarray) -> float:
            try:
                return float(np.nan_to_num(np.sum(self.residuals(point) ** 2), nan=np.inf))
            except SolverError:
                return np.inf

        return sorted(points, key=misfit)[:count]

    def descend(self, start: np.ndarray, held: int | None = None) -> Optimum:
        """The local minimum from `start`, leaving the entry `held` alone."""
        moving = np.arange(len(start)) != held
        low, high = self.low[moving], self.high[moving]
        latest: dict[bytes, np.ndarray] = {}

        def placed(part: np.ndarray) -> np.ndarray:
            whole = start.copy()
            whole[moving] = part
            return whole

        def misfit(part: np.ndarray) -> np.ndarray:
            if (key := part.tobytes()) not in latest:
                try:
                    values = self.residuals(placed(part))
                except SolverError:
                    values = np.nan * next(iter(latest.values()), np.ones(1))
                latest.clear()
                latest[key] = values
            return latest[key]

        def slopes(part: np.ndarray) -> np.ndarray:
            # The solver's own error would swamp SciPy's default step.
            here, columns = misfit(part), []
            for i, step in enumerate(1e-5 * np.maximum(part, 1e-3 * (high - low))):
                step = min(step, (high[i] - low[i]) / 2) * (-1 if part[i] + step > high[i] else 1)
                columns.append((misfit(part + step * (np.arange(len(part)) == i)) - here) / step)
            return np.nan_to_num(np.array(columns).T)

        # SciPy would itself move a start that lies on a bound.
        first = np.clip(start[moving], low + 1e-9 * (high - low), high - 1e-9 * (high - low))
        if not np.isfinite(misfit(first)).all():
            return np.inf, start
        if not moving.any():
            return float(misfit(first) @ misfit(first)), start
        result = least_squares(
            misfit, first, slopes, (low, high), x_scale="jac",
            ftol=1e-9 if held is None else 1e-6, xtol=1e-10, gtol=None, max_nfev=200,
        )  # fmt: skip
        return 2 * float(result.cost), placed(result.x)

    def _limit(
        self, i: int, side: int, rss: float, allowance: float, optima: list[Optimum]
    ) -> float:
        """How far entry i can move, the others following, before the fit worsens by `allowance`."""
        bound, way = ((self.low[i], -1), (self.high[i], 1))[side]
        good = [optimum for optimum in optima if optimum[0] < rss + allowance]
        value, inside = max(good, key=lambda optimum: way * optimum[1][i])

        def height(value: float) -> float:
            """0 at the best fit and 1 at the limit; nearly straight in between."""
            return float(np.sqrt(max(value - rss, 0) / allowance))

        near, far = (inside[i], height(value)), None
        step = 0.02 * max(abs(inside[i]), 1e-3 * (self.high[i] - self.low[i]))
        for attempt in range(60):
            if far is None:
                place = float(np.clip(near[0] + way * step, self.low[i], self.high[i]))
            else:
                share = (1 - near[1]) / (far[1] - near[1]) if attempt % 3 else 0.5
                place = near[0] + float(np.clip(share, 1e-3, 0.98)) * (far[0] - near[0])
            trial = inside.copy()
            trial[i] = place
            optima.append(found := self.descend(trial, held=i))
            if abs((rise := height(found[0])) - 1) < 2e-3:
                return place
            if rise > 1:
                far = (place, rise)
            elif place == bound:
                return float(bound)
            else:
                step *= float(np.clip(1.1 * (1 - rise) / max(rise - near[1], 1e-9), 0.5, 4))
                near, inside = (place, rise), found[1]
            if far and abs(far[0] - near[0]) < 1e-9 * abs(place):
                break
        if far is None:
            raise SolverError("a profile reached neither its limit nor a bound")
        return float(near[0])
