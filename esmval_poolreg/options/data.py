"""The options for reading data and reducing it to block extremes."""

from dataclasses import dataclass, replace
from typing import Any

from esmval_poolreg.errors import ConflictError
from esmval_poolreg.options import checks
from esmval_poolreg.options.base import (
    FindingOptions,
    Options,
    Scope,
    option,
)
from esmval_poolreg.options.checks import Choice, flag, integer, number

_MASK = "Limit tiles to land, or by a file: of polygons, or NetCDF as in sftlf.nc or orog.nc<1000."
_MASK_MORE = "Also a DataArray on any grid: boolean, a fraction or percent. Half or more counts."


@dataclass(frozen=True, kw_only=True)
class TableFormat(Options):
    """What an ambiguous table cannot say for itself."""

    encoding: str | None = option(None, checks.text, "A table's text encoding.", "cp1250")
    decimal: str | None = option(None, Choice(".", ","), "A table's decimal mark.", ",")
    date_format: str | None = option(
        None, checks.text, "A table's dates, as for strptime.", "%d/%m/%Y"
    )
    sheet: str | None = option(None, checks.text, "The sheet of a workbook.", "Maxima")


@dataclass(frozen=True, kw_only=True)
class LayoutOptions(TableFormat):
    """Which column of a table holds what. Columns go by their names, or by numbers from 1."""

    header: int | tuple[str, ...] | None = option(
        None,
        checks.header,
        "The header's line, from 1; or the columns' names, if it has none.",
        "3",
    )
    time: tuple[str, ...] | None = option(
        None,
        checks.words,
        "The column of dates or years, or those of year, month and day.",
        "Y,M,D",
    )
    station: tuple[str, ...] | None = option(
        None, checks.words, "The column of labels, or none.", "site"
    )
    values: tuple[str, ...] | None = option(None, checks.words, "The columns to use.", "rr,tx")
    across: str | None = option(
        None,
        Choice("places", "variables", "days", "months", "years"),
        "What the columns of values are: places, variables, days of a month, months or years.",
        "days",
    )
    missing: tuple[str, ...] = option(
        (), checks.words, "Further codes or words for no value.", "M,-99"
    )
    zero: tuple[str, ...] = option(
        (), checks.words, "Codes or words that mean zero, as for a dry day or a trace.", "T,-1"
    )


@dataclass(frozen=True, kw_only=True)
class FileOptions(LayoutOptions):
    """How files are opened."""

    join: str | None = option(
        None,
        Choice("stations", "time"),
        "Whether several files are stations, or periods to join along time, if they cannot say.",
        "stations",
    )
    cache: str | None = option(
        None,
        checks.path,
        "A folder that keeps the region's part of each NetCDF file, for later runs.",
        "cache",
    )


@dataclass(frozen=True, kw_only=True)
class SeriesOptions(Options):
    """Which series of a file is meant."""

    variable: str | None = option(
        None, checks.text, "The variable to use, if the data has several.", "pr", of=Scope.EACH
    )
    overlap: str | None = option(
        None,
        Choice("first", "last"),
        "Which to keep where a time step comes twice with different values: first or last.",
        "first",
        of=Scope.EACH,
    )


@dataclass(frozen=True, kw_only=True)
class ReadOptions(SeriesOptions):
    """What a file cannot say for itself."""

    units: str | None = option(
        None,
        checks.text,
        "The data's units, if it states none or the wrong ones.",
        "mm/day",
        of=Scope.REFERENCE,
    )
    accumulation: str | None = option(
        None,
        Choice("step", "hourly", "daily", "since-midnight", "since-start"),
        "What a depth of rain is the total of: its own step, one hour (hourly), one day (daily), "
        "the day so far (since-midnight), or the run so far (since-start).",
        "since-midnight",
        of=Scope.REFERENCE,
    )
    daily: str | None = option(
        None,
        Choice("mean", "max", "min", "sum"),
        "How sub-daily steps make a day: mean, max, min or sum. Known for usual variables.",
        "max",
        of=Scope.EACH,
    )


@dataclass(frozen=True, kw_only=True)
class TileOptions(Options):
    """Areas to average a grid over."""

    lon: tuple[float, ...] | None = option(
        None,
        checks.edges,
        "Start, stop and step.",
        "4:12:2",
        "In degrees. Tiles are numbered from 1, row by row from the south-west corner.",
    )
    lat: tuple[float, ...] | None = option(None, checks.edges, "Start, stop and step.", "47:52:1")
    polygons: Any = option(
        None,
        checks.anything,
        "Polygons, in place of boxes.",
        "basins.geojson",
        "A GeoJSON file or shapefile, a GeoDataFrame, or shapely polygons by label.",
    )
    label: str | None = option(None, checks.text, "The field that names the polygons.", "NAME")
    min_valid: float = option(
        0.5,
        number(0, 1, closed=True),
        "The least share of a tile's area that must have data on a day.",
        "0.8",
    )
    mask: Any = option(None, lambda mask: mask, _MASK, "land", _MASK_MORE)


def _tiling(value: Any) -> TileOptions:
    return value if isinstance(value, TileOptions) else TileOptions.create(checks.tiles(value))


@dataclass(frozen=True, kw_only=True)
class BlockOptions(ReadOptions):
    """From daily values to block maxima."""

    tiles: TileOptions | None = option(
        None,
        _tiling,
        "Average a grid over tiles before taking maxima: start:stop:step in degrees, or a file "
        "of polygons.",
        "lon=4:12:2,lat=47:52:1.25",
        "Also a mapping of the arguments of `tiles`.",
        of=Scope.EACH,
    )
    mask: Any = option(None, lambda mask: mask, _MASK, "land", _MASK_MORE, of=Scope.EACH)
    season: str = option(
        "annual",
        checks.season,
        "The months of a block. A winter belongs to the year it ends in.",
        "AMJJAS",
        "``'annual'``, or a run of months: ``'AMJJAS'``, ``'Nov-Mar'``, ``'Jul'``, ``[6, 7]``.",
        of=Scope.QUESTION,
    )
    window: int = option(
        1,
        integer(1, 365),
        "Take extremes of means over this many days.",
        "3",
        "A window counts only if it lies inside the block and none of its days is missing.",
        of=Scope.QUESTION,
    )
    reduce: str = option(
        "extreme",
        Choice("extreme", "mean", "sum"),
        "What a block gives: its extreme, or its mean or sum, also from monthly data.",
        "sum",
        "`extreme` then names the tail: ``'min'`` for a drought.",
        of=Scope.QUESTION,
    )
    extreme: str = option(
        "max",
        Choice("max", "min"),
        "Maxima (max) or minima (min).",
        "min",
        of=Scope.STRICT,
    )
    min_coverage: float = option(
        0.9,
        number(0, 1, closed=True),
        "A block with less than this share of its days is missing.",
        "0.8",
        of=Scope.EACH,
    )

    def __post_init__(self) -> None:
        if self.mask is None:
            return
        if self.tiles is None or self.tiles.mask is not None:
            raise ConflictError(
                "mask needs tiles that have no mask of their own. Give tiles and one mask. With a "
                "selection leave it out: that remembers the area it was made with."
            )
        object.__setattr__(self, "tiles", replace(self.tiles, mask=self.mask))
        object.__setattr__(self, "mask", None)


@dataclass(frozen=True, kw_only=True)
class AnomalyOptions(Options):
    """From temperatures to the covariate."""

    baseline: tuple[int, int] | None = option(
        None,
        checks.years,
        "The years whose mean GMST is zero.",
        "1951-1980",
        "Anomalies keep their own by default. Absolute temperatures get 1951-1980, or else "
        "their whole record.",
    )
    smooth: bool | None = option(
        None,
        flag,
        "Whether to take GMST's 4-year mean; by default only of raw products.",
        "",
        "That is the mean over Y-2 to Y+1. Smoothed products and plain year-value tables are "
        "left as they are.",
    )
    column: str | None = option(None, checks.text, "The column of a GMST table.", "Anomaly")
    download: bool = option(False, flag, "Fetch the current GISTEMP, not the bundled one.", "")


@dataclass(frozen=True, kw_only=True)
class GmstOptions(AnomalyOptions, FindingOptions, TableFormat, SeriesOptions):
    """The reading of GMST, and its way to the covariate."""
