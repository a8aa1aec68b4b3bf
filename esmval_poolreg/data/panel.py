"""Block maxima and their covariates as plain arrays: the boundary to the statistics."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from esmval_poolreg.data.covariates.alignment import Covariates, load_covariates
from esmval_poolreg.data.covariates.doubtful_years import without_provisional
from esmval_poolreg.data.fields import as_field, exported
from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.forms.field import MEMBER, Field
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.data.inherited import INHERITED
from esmval_poolreg.data.meaning.cleaning import clean_maxima
from esmval_poolreg.data.plausibility import Extremes
from esmval_poolreg.data.reading.joining.labels import labels_of, member_label
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.reduction import (
    block_maxima,
    blocks_with_days,
    join_with_climatology,
    located,
    maxima_field,
)
from esmval_poolreg.data.space.matching import at_locations, pick
from esmval_poolreg.data.time.climatology import Climatology, MonthlyMeans
from esmval_poolreg.data.time.days import Days
from esmval_poolreg.data.time.needed import EVERYTHING, Needs
from esmval_poolreg.errors import (
    ConflictError,
    LimitError,
    OptionError,
    TooLittleDataError,
    UnknownNameError,
    listing,
)
from esmval_poolreg.findings.finding import Note, warning, warnings_in
from esmval_poolreg.options.analysis import AttributeOptions, ModelOptions, PoolingMapOptions
from esmval_poolreg.options.base import MAX_LOCATIONS, MAX_MAP_LOCATIONS
from esmval_poolreg.stats.arrays import Bools, Floats, Ints

_FEW_YEARS = 0.1  # a share of the record


class Areas(NamedTuple):
    """The tiles of other data, the target's first, and the share of each that must have values."""

    tiles: Locations
    min_valid: float


@dataclass(frozen=True)
class Panel:
    """Block extremes over (location, sample), in the user's sign.

    A sample is a year of an ensemble member; without members, a year.
    """

    values: Floats
    years: Ints
    members: Ints
    locations: Locations
    covariates: Covariates
    c: Floats  # (sample, covariate)
    description: Description
    notes: list[Note]
    climatology: MonthlyMeans | Climatology | None = None  # only attributions need it
    is_selected: bool = False  # whether a selection chose the locations
    member_labels: tuple[str, ...] = ()  # by the numbers in `members`; empty if unknown
    days: Days | None = None  # only the attribution of an observed event needs them
    last_block: int = 0  # the last year that the data touches, even if its block is missing

    @classmethod
    def of(
        cls,
        data: Any,
        options: ModelOptions,
        needed_until: int | None = None,
        areas: Areas | None = None,
        needs: Needs = EVERYTHING,
    ) -> "Panel":
        """Reduce the data to block extremes if need be, and match the covariates by year.

        After the year `needed_until`, years that the covariates lack are left out, not an error.
        A grid is averaged over the `areas`, if any are given.
        """
        field, monthly, days = _block_extremes(data, options, areas, needs)
        values, notes = field.values, list(dict.fromkeys(field.notes))
        covariates = load_covariates(
            options.covariate, optional=options.model == "stationary", overlap=options.overlap
        )
        values, covariates = _paired(values, covariates, member_label(field.source), notes)
        n_members = values.sizes.get(MEMBER, 1)
        table = values.values.reshape(len(values), n_members, -1).T.reshape(
            -1, n_members * len(values)
        )
        if isinstance(field.space, Grid):
            cells = field.space.numbering()
            table, locations = table[cells], field.space.locations(cells, np.arange(len(cells)) + 1)
        else:
            cells, locations = np.arange(len(table)), field.space.locations
        if options.locations is not None:
            rows = locations.find(options.locations, "locations", notes)
            table, cells, locations = table[rows], cells[rows], locations.take(rows)
        climatology = (
            monthly.named(cells, locations.names) if monthly else Climatology.carried_by([values])
        )
        if options.first_year is not None:
            early = np.tile(values["year"].values, n_members) < options.first_year
            if early.all():
                raise TooLittleDataError(
                    f"The data ends before first_year, {options.first_year}. Lower it."
                )
            table, values = table[:, ~early], values[~early[: len(values)]]
        if not np.isfinite(table).any():
            raise TooLittleDataError(
                f"{values.name} has no value in any block at these locations. A block needs "
                f"{options.min_coverage:.0%} of its days (min_coverage). "
                f"{' '.join(map(str, notes))}"
            )
        used = np.isfinite(table).any(axis=0)
        if not used.all():
            empty = np.unique(np.tile(values["year"].values, n_members)[~used])
            notes.append(f"These blocks are missing or incomplete everywhere: {listing(empty)}.")
        years = np.tile(values["year"].values, n_members)[used]
        members = np.repeat(np.arange(n_members), len(values))[used]
        if MEMBER in values.dims:
            notes.append(f"{n_members} ensemble members were taken as samples of one climate.")
        wanted_until = int(years.max()) if needed_until is None else needed_until
        covariates = covariates.reaching(max(wanted_until, getattr(options, "event_year", 0) or 0))
        c = covariates.at(years, members, needed_until)
        panel = cls(
            table[:, used],
            years,
            members,
            locations,
            covariates,
            c,
            Description.of_field(field),
            notes,
            climatology,
            INHERITED in values.attrs,
            tuple(map(str, labels_of(values))) if MEMBER in values.dims else (),
            days and days.named(cells, locations.names),
            int(values["year"].values.max()),
        )
        notes += without_provisional(covariates.notes(years))  # one of many fitted years
        notes += _lost_years(covariates.names, np.isnan(c), years, years <= wanted_until)
        panel = panel.during(~np.isnan(c).any(axis=1))
        if MEMBER in values.dims:
            notes += _short_members(labels_of(values), panel)
        notes += panel.extremes().findings(field.values.attrs.get("poolreg_joins"))
        return panel

    @property
    def units(self) -> str:
        return self.description.units

    @property
    def blocks(self) -> Blocks:
        return self.description.blocks

    @property
    def sign(self) -> float:
        return -1.0 if self.blocks.extreme == "min" else 1.0

    @property
    def x(self) -> Floats:
        """The values as maxima: minima are negated."""
        return self.sign * self.values

    def extremes(self) -> Extremes:
        names = self.locations.names
        return Extremes(self.values, names, self.years, self.members, self.description)

    def warnings_about(self, year: Any) -> list[Note]:
        """Return the further warnings that apply if the covariates of these years are used too."""
        notes = [] if year is None else self.covariates.notes(np.atleast_1d(year))
        return [finding for finding in warnings_in(notes) if finding not in self.notes]

    def take(self, rows: Ints) -> "Panel":
        """Keep some locations, and the samples in which any of them has a value."""
        panel = replace(self, values=self.values[rows], locations=self.locations.take(rows))
        return panel.during(np.isfinite(panel.values).any(axis=0))

    def climate(
        self, gmst: Any = None, year: Any = None, others: Mapping[str, float] | None = None
    ) -> Floats:
        """Return (climate, covariate) for values of the first covariate, or for years.

        With `gmst`, further covariates are at their means. `others` sets any of them by name.
        """
        names = self.covariates.names
        if gmst is not None and year is not None:
            raise ConflictError("Give the climate by gmst or by year, not by both.")
        if unknown := [name for name in others or {} if name not in names]:
            raise UnknownNameError(
                f"Unknown covariates: {listing(unknown)}. The fit has {listing(names)}."
            )
        if gmst is None:
            c = self.covariates.at(np.atleast_1d(self.years.max() if year is None else year))
        else:
            c = np.tile(self.c.mean(axis=0), (np.size(gmst), 1))
            c[:, :1] = np.reshape(gmst, (-1, 1))
        for name, value in (others or {}).items():
            c[:, names.index(name)] = value
        if not np.isfinite(c).all():
            raise OptionError(f"The covariates must be finite numbers, not {c.tolist()}.")
        return c

    def during(self, kept: Bools) -> "Panel":
        """Keep some samples."""
        values, years, members = self.values[:, kept], self.years[kept], self.members[kept]
        return replace(self, values=values, years=years, members=members, c=self.c[kept])

    def with_year(self, year: int, values: Floats) -> "Panel":
        """Fill the gaps of a year, which is the last if the panel lacks it."""
        panel = self
        if year not in self.years:
            covariates = self.covariates.reaching(year)
            panel = replace(
                self,
                values=np.column_stack([self.values, values]),
                years=np.append(self.years, year),
                members=np.append(self.members, 0),
                c=np.vstack([self.c, covariates.at(np.array([year]))]),
            )
        is_gap = np.isnan(panel.values) & (panel.years == year)
        return replace(panel, values=np.where(is_gap, values[:, None], panel.values))

    def variables(self) -> dict[str, Any]:
        """Return the data as xarray variables, from which `restore` rebuilds it."""
        years, column = np.unique(self.years, return_inverse=True)
        shape = (self.members.max() + 1, len(years))
        maxima = np.full((len(self.values), *shape), np.nan)
        maxima[:, self.members, column] = self.values
        c = np.full((self.c.shape[1], *shape), np.nan)
        c[:, self.members, column] = self.c.T
        dims: tuple[str, ...] = (MEMBER, "year")
        if shape[0] == 1:
            dims, maxima, c = ("year",), maxima[:, 0], c[:, 0]
        variables = {
            "year": ("year", years, {"long_name": "year in which the block ends"}),
            "maxima": (
                ("location", *dims),
                maxima,
                {"long_name": "block extreme"} | self.description.attributes(),
            ),
        }
        for name, values, source in zip(
            self.covariates.names, c, self.covariates.sources, strict=True
        ):
            variables[f"covariate_{name}"] = dims, values, {"long_name": name, "source": source}
        return variables

    @classmethod
    def restore(cls, dataset: xr.Dataset) -> "Panel":
        maxima = dataset["maxima"]
        named = [str(name) for name in dataset.data_vars if str(name).startswith("covariate_")]
        covariates = Covariates({name.removeprefix("covariate_"): dataset[name] for name in named})
        values = maxima.values.reshape(len(maxima), -1)
        members, column = np.divmod(np.arange(values.shape[1]), dataset.sizes["year"])
        used = np.isfinite(values).any(axis=0)
        years, members = dataset["year"].values[column[used]], members[used]
        c = covariates.at(years, members)
        locations = Locations.of(dataset)
        return cls(
            values[:, used],
            years,
            members,
            locations,
            covariates,
            c,
            Description.of(maxima.attrs),
            [],
            None,
            True,
        )


def _block_extremes(
    data: Any, options: ModelOptions, areas: Areas | None, needs: Needs
) -> tuple[Field, MonthlyMeans | None, Days | None]:
    """Return clean block extremes; for an attribution, the monthly means and the days too."""
    with_days = isinstance(options, AttributeOptions)
    cut = partial(_cut, options=options, areas=areas)
    where = options.locations, None if areas is None else list(areas.tiles.columns["outline"])
    if is_list(data):
        months: list[MonthlyMeans | None] = [None]
        if with_days:
            fields = (located(member, options, where, cut, needs) for member in data)
            parts = [blocks_with_days(field, options)[:2] for field in fields]
            members = [exported(p[0], m, lazy=False) for p, m in zip(parts, data, strict=True)]
            months = [part[1] for part in parts]
        else:
            members = [block_maxima(member, options) for member in data]
        joined, options = join_with_climatology(members, data), options.without("tiles", "units")
        return _block_extremes(joined, options, None, needs)[0], MonthlyMeans.join(months), None
    monthly, days = None, None
    if with_days:
        field = located(data, options, where, cut, needs)
        maxima, monthly, days = blocks_with_days(field, options)
    else:
        field = cut(as_field(data, options))
        maxima = maxima_field(field, options)
    _check_size(maxima, options)
    return (maxima if field.time is None else clean_maxima(maxima)), monthly, days


def _paired(
    values: xr.DataArray, covariates: Covariates, label: str, notes: list[Note]
) -> tuple[xr.DataArray, Covariates]:
    """Give each member its own covariates. `label` is that of data without members."""
    if MEMBER not in values.dims:
        return values, covariates.for_member(label, notes)
    covariates, has_all = covariates.for_members(values, notes)
    if not has_all.all():
        left_out = labels_of(values)[~has_all]
        note = f"These members lack a covariate, and were left out: {listing(left_out)}."
        notes.append(warning("dataset-left-out", note, left_out))
    return values.isel({MEMBER: has_all}), covariates


def _cut(field: Field, options: ModelOptions, areas: Areas | None) -> Field:
    """Keep the `areas`; or the named locations, of a grid that is too large to analyse whole."""
    if options.tiles is not None:
        return field
    if areas is not None:
        n_targets = 1 if getattr(options, "target", None) else 0
        return at_locations(field, areas.tiles, n_targets, areas.min_valid, options)
    grid = field.space
    if options.locations and isinstance(grid, Grid) and np.prod(grid.shape) > MAX_LOCATIONS:
        cells = grid.numbering()
        every = grid.locations(cells, np.arange(len(cells)) + 1)
        rows = every.find(options.locations, "locations", [])
        field = pick(field, every.take(rows), list(np.unravel_index(cells[rows], grid.shape)))
    _check_size(field, options)
    return field


def _check_size(field: Field, options: ModelOptions) -> None:
    count = int(np.prod([field.values.sizes[dim] for dim in field.space.dims]))
    if count > (MAX_MAP_LOCATIONS if isinstance(options, PoolingMapOptions) else MAX_LOCATIONS):
        raise LimitError(
            f"The data has {count:,} locations, and the limit is {MAX_LOCATIONS:,}, or "
            f"{MAX_MAP_LOCATIONS:,} in a pooling map. Average it over larger tiles (the option "
            "tiles), or cut out a smaller box first."
        )


def _lost_years(names: list[str], lacking: Bools, years: Ints, is_wanted: Bools) -> Iterator[Note]:
    """Note the years left out for lack of a covariate, and warn if AICs are no longer comparable.

    Every fit uses the first covariate, so a few years lost to that one give only a note.
    """
    for j, name in enumerate(names):
        if (lost := lacking[:, j] & ~lacking[:, :j].any(axis=1)).any():
            distinct = np.unique(years[lost])
            note = f"Left out for lack of the covariate {name}: {listing(distinct, 4)}."
            if (lost & is_wanted).sum() > (0 if j else _FEW_YEARS * is_wanted.sum()):
                advice = "Its AIC cannot be compared with that of a fit to other years."
                yield warning("lost-years", f"{note} {advice}")
            else:
                yield note


def _short_members(labels: np.ndarray, panel: Panel) -> Iterator[Note]:
    ends = [panel.years[panel.members == i].max(initial=0) for i in range(len(labels))]
    if short := [
        f"{label} ({end or 'no year'})"
        for label, end in zip(labels, ends, strict=True)
        if end < max(ends)
    ]:
        yield f"These members end early, and were used as far as they go: {listing(short)}."
