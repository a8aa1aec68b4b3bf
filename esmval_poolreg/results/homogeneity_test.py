"""The result of `test`."""

from esmval_poolreg.results.base import Restorable
from esmval_poolreg.stats.arrays import Floats


class HomogeneityTest(Restorable):
    """The result of `test`."""

    _kind = "test"
    _required = ("statistic", "p_value", "null_distribution")

    @property
    def statistic(self) -> float:
        """The Wald statistic."""
        return float(self._dataset["statistic"])

    @property
    def p_value(self) -> float:
        """The bootstrap p-value."""
        return float(self._dataset["p_value"])

    @property
    def null_distribution(self) -> Floats:
        """The replicates' statistics, with NaN for those that failed."""
        return self._dataset["null_distribution"].values.copy()
