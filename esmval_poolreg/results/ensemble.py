"""The result of `attribute` in several models."""

import json
from collections.abc import Iterator, Mapping
from os import PathLike

import pandas as pd
import xarray as xr

from esmval_poolreg.analysis.attribution.left_out import failure_findings
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.errors import listing
from esmval_poolreg.findings.finding import Finding, ranked, warnings_in
from esmval_poolreg.findings.grouping import grouped
from esmval_poolreg.options.base import Options
from esmval_poolreg.output.text.wording import warning_line
from esmval_poolreg.results.attribution import Attribution
from esmval_poolreg.results.base import load_part, load_result, save_with_parts


class Ensemble(Mapping[str, Attribution]):
    """Each usable model's `Attribution` by name. `failures` gives the others' reasons."""

    def __init__(self, results: Mapping[str, Attribution], failures: Mapping[str, str]) -> None:
        self._results = dict(results)
        self.failures = dict(failures)

    @property
    def findings(self) -> list[Finding]:
        """The models' findings, each once with the names of those that have it."""
        own = grouped({name: result.findings for name, result in self.items()})
        return ranked([*failure_findings(self.failures), *own])

    def to_dataframe(self) -> pd.DataFrame:
        """Tabulate the results at full precision.

        Returns
        -------
        DataFrame
            A row for each model and quantity. Models that failed are in `failures`.

        Examples
        --------
        >>> models = poolreg.wrap({"M": maxima})
        >>> ensemble = models.attribute(covariate={"M": warming}, return_period=20, n_resamples=99)
        >>> list(ensemble.to_dataframe().loc["M"].columns)
        ['estimate', 'lower', 'upper', 'units']
        """
        tables = {name: result.to_dataframe() for name, result in self.items()}
        return pd.concat(tables, names=["model"]) if tables else pd.DataFrame()

    def to_netcdf(self, path: str | PathLike[str]) -> None:
        """Save all results and failures as one NetCDF file, with a group for each model.

        See Also
        --------
        Ensemble.open : Reads the file again, and has an example.
        """
        about = Record().attributes(
            "ensemble", Options(), models=list(self), failures=self.failures
        )
        groups = {f"model_{i}": result.to_dataset() for i, result in enumerate(self.values())}
        save_with_parts(xr.Dataset(attrs=about), groups, path)

    @classmethod
    def open(cls, path: str | PathLike[str]) -> "Ensemble":
        """Open an ensemble that `to_netcdf` saved.

        Returns
        -------
        Ensemble
            The results and failures, whole.

        Examples
        --------
        >>> models = poolreg.wrap({"M": maxima})
        >>> ensemble = models.attribute(covariate={"M": warming}, return_period=20, n_resamples=99)
        >>> ensemble.to_netcdf("models.nc")
        >>> list(poolreg.Ensemble.open("models.nc"))
        ['M']
        """
        about = load_result(path, "ensemble", (), "Ensemble").attrs
        names = json.loads(about["models"])
        results = {name: Attribution(load_part(path, f"model_{i}")) for i, name in enumerate(names)}
        return cls(results, json.loads(about["failures"]))

    def __getitem__(self, name: str) -> Attribution:
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        lines = map(warning_line, warnings_in(self.findings))
        return "\n".join([f"Attribution in the models: {listing(self)}", *lines])
