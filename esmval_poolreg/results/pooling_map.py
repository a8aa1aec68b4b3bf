"""The result of `pooling_map`."""

from matplotlib.axes import Axes

from esmval_poolreg.analysis.homogeneity.pooling_map import LEVELS
from esmval_poolreg.output.exhibit import Exhibit
from esmval_poolreg.output.plots import catalogue
from esmval_poolreg.output.plots.pooling_map import plot_field
from esmval_poolreg.results.base import Restorable


class PoolingMap(Restorable):
    """Each location's pool, and its return level with and without pooling."""

    _kind = "pooling map"
    _required = ("pool_size", *LEVELS)

    def plot(self, ax: Axes | None = None, *, quantity: str = "pool_size") -> Axes:
        """Map one quantity.

        `quantity` is ``pool_size``, ``return_level``, ``unpooled_return_level``, or their ``_se``.

        Returns
        -------
        Axes
            The axes drawn on: `ax`, or new ones.
        """
        return plot_field(self._dataset, quantity, ax)

    def _exhibit(self) -> Exhibit:
        return Exhibit(self._dataset, catalogue.map_plots(self._dataset))
