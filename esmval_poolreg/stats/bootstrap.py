"""The parametric bootstrap of the Wald statistic: steps 4 to 8 of Algorithms 1 and 2."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from tqdm.auto import tqdm

from esmval_poolreg.stats.arrays import Bools, Floats
from esmval_poolreg.stats.dependence.laws import Law
from esmval_poolreg.stats.margins.base import Margins
from esmval_poolreg.stats.tasks import batch_sizes, map_threads, random_stream, stop_if_abandoned
from esmval_poolreg.stats.wald import wald_statistics

# A batch holds about this many values: enough to fill the kernel's lanes, and to fit the cache.
_BATCH_VALUES = 75_000


@dataclass(frozen=True)
class NullModel:
    """Everything needed to simulate one set of locations under its null hypothesis."""

    name: str  # decides the random streams
    law: Law
    parameters: Floats  # (location, parameter)
    present: Bools  # (location, year)

    def simulate(
        self, margins: Margins, covariates: Floats, stream: tuple[int, int], size: int
    ) -> Floats:
        """Return the statistics of one batch, whose stream is the seed and the batch's number."""
        rng = random_stream(stream[0], self.name, stream[1])
        gumbel = self.law.simulate(rng, size, len(covariates))
        x = margins.gev(self.parameters, covariates).from_gumbel(gumbel)
        x[:, ~self.present] = np.nan
        return wald_statistics(margins, x, covariates, margins.fit(x, covariates, self.parameters))


@dataclass(frozen=True)
class Resampling:
    """How many replicates to draw, and how to run them."""

    n_resamples: int
    seed: int = 0
    threads: int | None = None
    progress: bool = False
    stop_after: int = 0  # exceedances that end a test early; 0 draws every replicate


def null_distributions(
    margins: Margins, covariates: Floats, nulls: Sequence[NullModel], resampling: Resampling
) -> Iterator[Floats]:
    """Yield each null model's simulated statistics, with NaN for a replicate that failed."""

    def sizes(null: NullModel) -> list[int]:
        return batch_sizes(resampling.n_resamples, _BATCH_VALUES // null.present.size)

    def run(task: tuple[NullModel, int, int]) -> Floats:
        null, batch, size = task
        return null.simulate(margins, covariates, (resampling.seed, batch), size)

    tasks = ((null, batch, size) for null in nulls for batch, size in enumerate(sizes(null)))
    with tqdm(
        total=resampling.n_resamples * len(nulls),
        desc="Bootstrap",
        unit=" replicates",
        unit_scale=True,
        delay=2.0,
        leave=False,
        disable=not resampling.progress,
    ) as bar:
        batches: list[Floats] = []
        for statistics in map_threads(run, tasks, resampling.threads):
            bar.update(len(statistics))
            batches.append(statistics)
            if sum(map(len, batches)) == resampling.n_resamples:
                yield np.concatenate(batches)
                batches = []


def until_exceeded(
    margins: Margins, covariates: Floats, null: NullModel, statistic: float, resampling: Resampling
) -> Floats:
    """Simulate up to the `stop_after`-th statistic that is as large as the observed one."""
    wanted, largest = resampling.stop_after, max(_BATCH_VALUES // null.present.size, 1)
    drawn, found = np.empty(0), np.empty(0, int)
    for batch in count():
        if len(found) >= wanted or len(drawn) == resampling.n_resamples:
            break
        stop_if_abandoned()
        # Aim a little beyond the likely end, since each batch has a fixed cost too.
        likely = (wanted - len(found)) * (len(drawn) + 2) / (len(found) + 1)
        size = min(int(1.1 * likely) + 10, largest, resampling.n_resamples - len(drawn))
        drawn = np.append(drawn, null.simulate(margins, covariates, (resampling.seed, batch), size))
        found = np.flatnonzero(drawn >= statistic)
    return drawn[: found[wanted - 1] + 1] if len(found) >= wanted else drawn


def bootstrap_p_value(statistic: float, null_distribution: Floats, stop_after: int = 0) -> float:
    """Return (1 + replicates at least as large) / (1 + valid replicates); NaN if none is valid.

    A test that stopped early has `stop_after` / valid replicates (Besag and Clifford 1991).
    """
    n_valid = int(np.isfinite(null_distribution).sum())
    n_large = int((null_distribution >= statistic).sum())
    if 0 < stop_after <= n_large:
        return n_large / n_valid
    return (1 + n_large) / (1 + n_valid) if n_valid else np.nan
