"""The xarray accessor: signatures, docstrings and delegation. Heavy imports wait for the call."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from esmval_poolreg.accessor.ensemble import EnsembleAccessor
from esmval_poolreg.accessor.estimation import EstimationMethods
from esmval_poolreg.accessor.homogeneity import HomogeneityMethods
from esmval_poolreg.accessor.maps import MapMethods
from esmval_poolreg.accessor.preparation import PreparationMethods
from esmval_poolreg.data.reading.cf.datasets import as_dataset


@xr.register_dataset_accessor("poolreg")
@xr.register_dataarray_accessor("poolreg")
class PoolregAccessor(PreparationMethods, HomogeneityMethods, MapMethods, EstimationMethods):
    """``data.poolreg``, on a Dataset or DataArray of daily values or block maxima."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data


def wrap(data: Any) -> Any:
    """Give the accessor to Iris cubes or a mapping of models, which cannot carry one.

    Returns
    -------
    PoolregAccessor or EnsembleAccessor
        The second for a mapping.

    Examples
    --------
    >>> type(poolreg.wrap({"M": maxima})).__name__
    'EnsembleAccessor'
    """
    if isinstance(data, Mapping) and not isinstance(data, xr.Dataset):
        return EnsembleAccessor(data)
    return PoolregAccessor(data if isinstance(data, xr.DataArray) else as_dataset(data))
