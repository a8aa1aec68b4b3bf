"""What all results share: one Dataset that holds everything, and the ways out of it."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import ClassVar, Self

import pandas as pd
import xarray as xr

from esmval_poolreg.analysis.record import FORMAT_VERSION
from esmval_poolreg.data.atomic_writes import atomic, write_netcdf, write_text
from esmval_poolreg.data.reading.gridded.opening import readable_file
from esmval_poolreg.data.storage.netcdf import global_attributes, load_group
from esmval_poolreg.errors import ResultError, UnreadableError, listing
from esmval_poolreg.findings.finding import Finding, announce, findings_of
from esmval_poolreg.output.report import Page, compose
from esmval_poolreg.output.report_content import ReportContent
from esmval_poolreg.output.tables import result_table
from esmval_poolreg.output.text.summaries import summarise


class Result:
    """A result. It is made by the accessor or by `open`, never directly."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @property
    def _current(self) -> xr.Dataset:
        return self._dataset

    @property
    def findings(self) -> list[Finding]:
        """The warnings, with what may change the conclusion first, and then the notes."""
        return findings_of(self._current.attrs)

    @property
    def notes(self) -> list[str]:
        """What was dropped, assumed or converted on the way."""
        return str(self._current.attrs["notes"]).splitlines()

    @property
    def warnings(self) -> list[str]:
        """What needs a second look before the result is used."""
        return str(self._current.attrs["warnings"]).splitlines()

    def to_dataset(self) -> xr.Dataset:
        """Copy the whole result.

        Returns
        -------
        Dataset
            Its attributes record every setting.

        Examples
        --------
        >>> attribution.to_dataset().probability_ratio.dims
        ('bound',)
        """
        return self._current.copy(deep=True)

    def to_dataframe(self) -> pd.DataFrame:
        """Tabulate the result at full precision.

        Returns
        -------
        DataFrame
            A row for each location; in an attribution for each quantity, and in a synthesis for
            each source. A test is one row.

        Examples
        --------
        >>> len(selection.to_dataframe())
        3
        """
        return result_table(self._current)

    def to_netcdf(self, path: str | PathLike[str]) -> None:
        """Save the result as CF NetCDF, and return nothing. A failure spares an earlier file.

        Examples
        --------
        >>> selection.to_netcdf("selection.nc")
        """
        write_netcdf(self._current, path)

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """Make a self-contained report, which needs no network, and save it if given a path.

        Returns
        -------
        str
            The page.

        Examples
        --------
        >>> page = attribution.to_html("report.html")
        """
        page = self._page().html()
        if path is not None:
            write_text(path, page)
        return page

    def _announced(self) -> Self:
        announce(self.findings)
        return self

    def _page(self) -> Page:
        return compose(self._report_content())

    def _report_content(self) -> ReportContent:
        return ReportContent(self._current)

    def __repr__(self) -> str:
        return summarise(self._current).text()

    def _repr_html_(self) -> str:
        return summarise(self._current).html()


class Restorable(Result):
    """A result that its file restores whole."""

    _kind: ClassVar[str]
    _required: ClassVar[tuple[str, ...]]

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Self:
        """Open a result that `to_netcdf` saved, in this or an earlier release.

        Returns
        -------
        Self
            The result, whole.

        Raises
        ------
        InputError
            The file holds another kind of result, or none.

        Examples
        --------
        >>> selection.to_netcdf("selection.nc")
        >>> poolreg.Selection.open("selection.nc").pooled
        ['A', 'B']
        """
        return cls(load_result(path, cls._kind, cls._required, cls.__name__))


def load_result(
    path: str | PathLike[str], wanted: str, required: Sequence[str], owner: str
) -> xr.Dataset:
    """Read a saved result of the wanted kind, or say why that is not possible."""
    file = readable_file(Path(path).expanduser())
    attributes = global_attributes(file)
    kind, written = attributes.get("poolreg_result"), attributes.get("poolreg_format")
    if kind != wanted or written is None:
        raise ResultError(
            f"{path} holds {f'a result of the kind {kind!r}' if kind else 'no result'}, "
            f"not a saved {wanted}. Pass a file that {owner}.to_netcdf wrote."
        )
    if written not in range(1, FORMAT_VERSION + 1):
        raise ResultError(
            f"{path} has format {written}, and this release reads formats up to "
            f"{FORMAT_VERSION}. Upgrade esmval_poolreg to open this newer file."
        )
    stored = load_group(file)
    if lacking := [name for name in required if name not in stored.variables]:
        raise UnreadableError(f"{path} is damaged: it lacks {listing(lacking)}. Get a new copy.")
    return stored.drop_encoding()


def save_with_parts(
    root: xr.Dataset, parts: Mapping[str, xr.Dataset], path: str | PathLike[str]
) -> None:
    """Save a result with others as its groups."""
    with atomic(path) as temporary:
        root.to_netcdf(temporary, engine="netcdf4")
        for group, part in parts.items():
            part.to_netcdf(temporary, mode="a", group=group, engine="netcdf4")


def load_part(path: str | PathLike[str], group: str) -> xr.Dataset:
    return load_group(readable_file(Path(path).expanduser()), group).drop_encoding()
