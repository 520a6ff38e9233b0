"""One estimate for each cluster, and an account of what had to be dropped."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from .._errors import Fact, Fault, ObstacleError
from .._sample.terms import Term
from .._types import Array, Flags, Floats
from . import estimates as named
from .cells import Cells
from .contrast import Contrast, ContrastFit
from .estimates import Estimates, require_spread, require_two

_FEWEST_ROWS_PER_COEFFICIENT = 5
_SMALLEST_OWN_SHARE = 0.01


class Fitted:
    """Each focal cluster under its own contrast, and each control under their average.

    A focal cluster without an estimate is an obstacle, unless `partly` lets the others go on.
    """

    def __init__(
        self,
        cells: Cells,
        contrasts: Sequence[Contrast],
        *,
        period_effects: bool,
        partly: bool = False,
    ) -> None:
        self.cells, self._sample = cells, cells.sample
        self._swapped, self._labels = cells.sample.assignment.swapped, cells.sample.clusters.labels
        self._lost: dict[str, Fact] = {}
        self._dropped = Counter({} if partly else self._sample.dropped)
        self.fits = [ContrastFit(cells, each, period_effects=period_effects) for each in contrasts]
        self._choose_clusters(partly=partly)
        self.codes: Array = np.sort(np.concatenate([*self.focal, self.controls]))
        self.shares = np.array([len(focal) for focal in self.focal]) / sum(map(len, self.focal))
        # The cells that any fit looked at, and for each cluster whether some fit used them.
        self._index = self.fits[0].window.index
        if len(self.fits) > 1:
            self._index = np.unique(np.concatenate([fit.window.index for fit in self.fits]))
        self._used = np.zeros((cells.shape[0], len(self._index)), dtype=bool)
        for fit in self.fits:
            self._used[:, np.searchsorted(self._index, fit.window.index)] |= fit.used
        if len(self.codes) < len(self._used):
            self._used[np.setdiff1d(np.arange(len(self._used)), self.codes)] = False
        if not partly:
            self._count_dropped_rows()
        self.facts = list(self._facts())
        self._rounding = max(float(fit.rounding[self.controls].max()) for fit in self.fits)
        self.estimates = self._record([fit.estimates for fit in self.fits])
        if period_effects:
            self._remove_period_effects()
        require_spread(self.estimates, self._rounding)

    def _choose_clusters(self, *, partly: bool) -> None:
        known = [~np.isnan(fit.estimates[fit.contrast.clusters]) for fit in self.fits]
        for fit, has in zip(self.fits, known, strict=True):
            for cluster in fit.contrast.clusters[~has]:
                if not partly or not any(map(np.any, known)):
                    raise self._unidentified(fit, cluster)
                self._lose(fit, cluster, swapped=not self._swapped)
        self.focal = [
            f.contrast.clusters[has] for f, has in zip(self.fits, known, strict=True) if has.any()
        ]
        self.fits = [fit for fit, has in zip(self.fits, known, strict=True) if has.any()]
        self.controls = self._sample.assignment.controls
        for fit in self.fits:
            lacking = np.isnan(fit.estimates[self.controls])
            for cluster in self.controls[lacking]:
                self._lose(fit, cluster, swapped=self._swapped)
            self.controls = self.controls[~lacking]
        require_two(len(self.controls), swapped=self._swapped, lost=list(self._lost.values()))

    def _unidentified(self, fit: ContrastFit, cluster: int) -> ObstacleError:
        plain = self._dropped and not (self._sample.covariates or self._sample.absorbed)
        return ObstacleError(
            "unidentified",
            Fault.DATA if self.cells.rows[cluster].any() else Fault.NO_ROWS,
            cluster=self._labels[cluster],
            swapped=self._swapped,
            reason=fit.why_unidentified(cluster),
            rows=Fact("dropped_rows", dropped=dict(self._dropped)) if plain else None,
        )

    def _lose(self, fit: ContrastFit, cluster: int, *, swapped: bool) -> None:
        fact = Fact(
            "lost_clusters", clusters=[], reason=fit.why_unidentified(cluster), swapped=swapped
        )
        self._lost.setdefault(repr(fact), fact).details["clusters"].append(self._labels[cluster])

    def used_cells(self) -> Flags:
        used = np.zeros(self.cells.shape, dtype=bool)
        used[:, self._index] = self._used
        return used

    def _count_dropped_rows(self) -> None:
        unused = self.cells.rows * ~self.used_cells()
        if not unused.any():
            return
        lost = int(unused.sum() - unused[self.codes].sum())
        uncovered = 0
        for fit, focal in zip(self.fits, self.focal, strict=True):
            uncovered += int(unused[np.ix_(focal, fit.window.index)].sum())
        left_out = int(unused.sum()) - lost - uncovered
        causes = (named.UNIDENTIFIED, named.UNCOVERED[self._swapped], named.LEFT_OUT)
        self._dropped += Counter(dict(zip(causes, (lost, uncovered, left_out), strict=True)))

    def combined(self, by_contrast: Sequence[Floats]) -> Floats:
        """For the clusters in `codes`: a focal one's own value, and a control's average."""
        values = np.zeros(self.cells.shape[0])
        for share, focal, each in zip(self.shares, self.focal, by_contrast, strict=True):
            values[self.controls] += share * each[self.controls]
            values[focal] = each[focal]
        return values[self.codes]

    def _record(self, by_contrast: list[Floats]) -> Estimates:
        nobs = (
            (self.cells.observations[:, self._index] * self._used)[self.codes]
            .sum(axis=1)
            .astype(int)
        )
        design = named.DIFFERENCES if self._sample.group is None else named.TRIPLE_DIFFERENCES
        if self.fits[0].contrast.slope:
            design = named.SLOPES
        elif self._sample.compares_means:
            design = named.READY_MADE if nobs.max() == 1 else named.MEANS
        focal = sorted((code, place) for place, codes in enumerate(self.focal) for code in codes)
        staggered = len(by_contrast) > 1
        return Estimates(
            design=design,
            outcome=str(self._sample.specification.outcome.name),
            ids=tuple(self._labels[code] for code in self.codes.tolist()),
            values=tuple(self.combined(by_contrast).tolist()),
            nobs=tuple(nobs.tolist()),
            focal=tuple(np.searchsorted(self.codes, [code for code, _ in focal]).tolist()),
            swapped=self._swapped,
            cohorts=tuple(place for _, place in focal),
            by_cohort=tuple(tuple(v[self.controls].tolist()) for v in by_contrast) * staggered,
            dropped=dict(self._dropped),
        )

    def _remove_period_effects(self) -> None:
        adjusted, largest = [], 0.0
        for fit, focal in zip(self.fits, self.focal, strict=True):
            assert fit.effects
            clusters = np.concatenate([self.controls, focal])
            shifts = fit.effects.shifts(fit.loadings[clusters])
            # Centred so that the controls' estimates keep the mean of the plain regressions.
            shifts -= shifts[: len(self.controls)].mean()
            adjusted.append(fit.estimates.copy())
            adjusted[-1][clusters] -= shifts
            largest = max(largest, float(np.abs(shifts).max()))
        effect, spread = self.estimates.effect_and_spread()
        if largest > max(1e-10 * spread, self._rounding):
            self._rounding += 1e-11 * spread
            plain = (
                Fact("and_statistic", statistic=effect / spread)
                if spread > self._rounding
                else None
            )
            self.facts.append(Fact("period_effects", estimate=effect, statistic=plain))
            self.estimates = self._record(adjusted)

    def _where(self, by_contrast: list[Flags]) -> list[object]:
        flagged = self.combined([flags.astype(float) for flags in by_contrast]) > 0
        return [self._labels[code] for code in self.codes[flagged]]

    def terms(self) -> tuple[Term, ...]:
        """A term is dropped if it is constant or collinear in every cluster."""
        kept: set[str] = set()
        for variable in self._sample.roles.fitted:
            if variable.absorbed or len(
                self._where([fit.collinear[variable.name] for fit in self.fits])
            ) < len(self.codes):
                kept.update(variable.terms)
        return tuple(
            term if term.role == "design" or term.name in kept else term._replace(role="dropped")
            for term in self._sample.roles.terms
        )

    def _facts(self) -> Iterator[Fact]:
        if self._dropped:
            yield Fact("dropped_rows", dropped=dict(self._dropped))
        yield from self._lost.values()
        padding = {variable.name for variable in self._sample.roles.fitted if variable.padding}
        if places := [
            Fact(
                "everywhere" if len(at) == len(self.codes) else "somewhere",
                column=name,
                clusters=at,
            )
            for name in self._sample.covariates
            if name not in padding
            and (at := self._where([fit.collinear[name] for fit in self.fits]))
        ]:
            yield Fact("lost_covariates", places=places)
        if not (self._sample.covariates or self._sample.absorbed):
            return
        if at := self._where([fit.own_share < _SMALLEST_OWN_SHARE for fit in self.fits]):
            yield Fact("nearly_absorbed", clusters=at)
        fewest = _FEWEST_ROWS_PER_COEFFICIENT
        if at := self._where([fit.rows_per_coefficient() < fewest for fit in self.fits]):
            yield Fact("fragile", clusters=at, rows=fewest)
