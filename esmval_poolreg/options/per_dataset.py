"""The options that may differ between the datasets of a study."""

from typing import Any

from esmval_poolreg.errors import OptionError, listing, suggestion
from esmval_poolreg.options import checks
from esmval_poolreg.options.data import AnomalyOptions, BlockOptions, FileOptions, ReadOptions
from esmval_poolreg.options.origins import Origin, layer

_YEARS = ("first_year", "last_year")
_NAMES = (
    *ReadOptions.names(),
    *FileOptions.names(),
    *("location_table", "min_coverage", *_YEARS, "covariate"),
    *AnomalyOptions.names(),
)


def check_per_dataset(value: Any) -> dict[str, dict[str, Any]]:
    """Accept options by dataset, or texts such as "CPC:variable=precip"."""
    by_dataset = checks.named_settings(value)
    for dataset, settings in by_dataset.items():
        if refused := [name for name in settings if name not in _NAMES]:
            raise OptionError(
                f"per_dataset cannot set {listing(refused)} for {dataset}."
                f"{suggestion(refused[0], _NAMES)} All datasets answer one question, so it takes "
                f"only: {listing(_NAMES, 99)}."
            )
        for kind in (BlockOptions, FileOptions, AnomalyOptions):
            kind.settle(layer(Origin.PER_DATASET, settings))
        settings |= {name: checks.year(settings[name]) for name in _YEARS if name in settings}
    return by_dataset
