"""The options of the analyses."""

from dataclasses import MISSING, dataclass
from typing import Any

from esmval_poolreg.options import checks
from esmval_poolreg.options.base import (
    MAX_RESAMPLES,
    FindingOptions,
    Options,
    Scope,
    option,
)
from esmval_poolreg.options.checks import Choice, Place, flag, integer, number
from esmval_poolreg.options.data import AnomalyOptions, BlockOptions, FileOptions, ReadOptions
from esmval_poolreg.options.per_dataset import check_per_dataset


@dataclass(frozen=True, kw_only=True)
class ModelOptions(FindingOptions, BlockOptions):
    """A model of block maxima, totals or means."""

    covariate: Any = option(
        None,
        checks.anything,
        "Global mean temperature: gistemp, a table, or a NetCDF file of global tas.",
        "gistemp",
        "Also an array over ``year``, which is used as it is; anything that `gmst` takes; or a "
        "mapping of several. The one named ``gmst``, or else the first, is the measure of "
        "warming.",
        of=Scope.EACH,
    )
    locations: tuple[Place, ...] | None = option(
        None,
        checks.places,
        "Use only these locations: labels or points. A label is the reference's.",
        "S01",
        of=Scope.EACH,
    )
    first_year: int | None = option(
        None, checks.year, "Leave out the years before this one.", "1950", of=Scope.EACH
    )
    model: Any = option(
        "scale",
        checks.model,
        "scale (rain), shift (temperature), shift-scale, stationary, or file.py:name.",
        "shift",
        "With warming, ``'scale'`` (the default) multiplies all values by one factor, and "
        "``'shift'`` adds one amount. ``'shift-scale'`` also lets the spread change, and "
        "``'stationary'`` has no trend.",
        of=Scope.QUESTION,
    )
    distribution: str = option(
        "gev",
        Choice("gev", "gumbel", "normal", "lognormal"),
        "gev or gumbel for extremes; normal or lognormal for totals and means.",
        "normal",
        "``'gumbel'`` is a GEV with shape 0. ``'lognormal'`` suits positive, skewed totals.",
        of=Scope.QUESTION,
    )
    hypothesis: str = option(
        "equal",
        Choice("equal", "scaling"),
        "equal distributions, or scaling: equal up to a factor (an offset, for shift models).",
        "scaling",
        of=Scope.QUESTION,
    )
    n_resamples: int | None = option(
        None,
        integer(1, MAX_RESAMPLES),
        "Bootstrap replicates. The default is 2,000, or more if many tests need it.",
        "5000",
        of=Scope.EACH,
    )
    seed: int = option(0, integer(0, 2**63 - 1), "The seed of the bootstrap.", "1", of=Scope.EACH)
    threads: int | None = option(
        None,
        integer(1, 1024),
        "Threads to use; all cores by default. Results do not change.",
        "4",
        of=Scope.EACH,
    )


@dataclass(frozen=True, kw_only=True)
class HomogeneityOptions(ModelOptions):
    """A bootstrap test of homogeneity."""

    bootstrap: str = option(
        "max-stable",
        Choice("max-stable", "bivariate"),
        "max-stable: one process for the region. bivariate: a model for each pair.",
        "bivariate",
        "The process needs coordinates.",
    )
    min_years: int = option(
        20, integer(10, 10_000), "A location with fewer years is not tested.", "30"
    )
    progress: bool = option(True, flag, "Show a progress bar on long runs.", "")


@dataclass(frozen=True, kw_only=True)
class RejectionOptions(HomogeneityOptions):
    """From p-values to a pool."""

    adjust: str = option(
        "bh",
        Choice("bh", "holm", "by", "none"),
        "The correction for multiple tests: bh, holm, by or none.",
        "holm",
        "``'bh'`` (Benjamini and Hochberg) limits the expected share of false rejections, and "
        "``'by'`` (Benjamini and Yekutieli) does so under any dependence. ``'holm'`` limits the "
        "chance of any false rejection. ``'none'`` takes each test alone.",
    )
    significance: float = option(
        0.1, number(0, 1), "Reject where the adjusted p-value is at most this.", "0.05"
    )


@dataclass(frozen=True, kw_only=True)
class SelectOptions(RejectionOptions):
    """The selection of a region round a target."""

    target: tuple[Place, ...] = option(
        MISSING,
        checks.places,
        "The location of interest: a label or a point, or several.",
        "lat=50.4,lon=6.9",
        "A point is as in ``{'lat': 50.4, 'lon': 6.9}``.",
    )
    include: tuple[Place, ...] = option((), checks.places, "Pool this whatever its test says.", "7")
    exclude: tuple[Place, ...] = option((), checks.places, "Never pool this location.", "11")
    nested: str | tuple[tuple[Place, ...], ...] | None = option(
        None,
        checks.sequence,
        "Test growing regions rather than pairs, and stop at the first rejection: add locations "
        "by distance, or in the order given.",
        "distance",
        "Give ``'distance'``, or a list of steps, each one location or several.",
    )


@dataclass(frozen=True, kw_only=True)
class ClimateOptions(Options):
    """The climate that levels are reported for."""

    gmst: float | None = option(None, number(), "The climate to report, by its GMST.", "0.925")
    year: int | None = option(
        None, checks.year, "The climate to report, by its year; else the last.", "2021"
    )


@dataclass(frozen=True, kw_only=True)
class DependenceOptions(Options):
    """What the intervals allow for."""

    independent: bool = option(
        False,
        flag,
        "Take years and members as independent, which gives shorter intervals.",
        "",
        of=Scope.QUESTION,
    )


@dataclass(frozen=True, kw_only=True)
class NeighbourhoodOptions(ClimateOptions, DependenceOptions):
    """What a pooling map adds to the options of a selection."""

    radius: float = option(
        MISSING,
        number(0),
        "How far away a candidate may be: in km, or in the units of x and y.",
        "150",
    )
    period: float = option(100.0, number(1), "The return period of the mapped level.", "50")
    event_year: int | None = option(
        None,
        checks.year,
        "The year whose values are attributed; by default the data's last.",
        "2021",
    )
    warming: float = option(1.3, number(0), "How much cooler the past climate is, in K.", "1.2")


@dataclass(frozen=True, kw_only=True)
class PoolingMapOptions(RejectionOptions, NeighbourhoodOptions):
    """A pooling map."""


@dataclass(frozen=True, kw_only=True)
class PoolingOptions(Options):
    """How the locations inform the result."""

    pooling: str = option(
        "full",
        Choice("full", "partial"),
        "full: one fit to the pool, as in the paper. partial: every location informs the target, "
        "as far as the data bears out.",
        "partial",
        of=Scope.QUESTION,
    )


@dataclass(frozen=True, kw_only=True)
class ApplyOptions(FindingOptions, ReadOptions, PoolingOptions):
    """The carrying of a selection to other data."""


@dataclass(frozen=True, kw_only=True)
class FitOptions(ModelOptions, PoolingOptions, DependenceOptions):
    """A fit to a pool."""

    target: tuple[Place, ...] | None = option(
        None,
        checks.places,
        "The location that results refer to, under scaling or partial pooling.",
        "S01",
        of=Scope.EACH,
    )
    interval: str = option(
        "profile",
        Choice("profile", "percentile", "bca"),
        "The intervals: from the likelihood (profile), or from a percentile or bca bootstrap.",
        "percentile",
        of=Scope.QUESTION,
    )
    shape_prior: str | tuple[float, float] | None = option(
        None,
        checks.shape_prior,
        "A normal prior on the GEV shape: its mean and spread, or auto for the usual one.",
        "0.1,0.125",
        of=Scope.QUESTION,
    )


@dataclass(frozen=True, kw_only=True)
class IntervalOptions(FitOptions):
    """A fit whose results come with intervals."""

    confidence: float = option(
        0.95, number(0, 1), "The level of the intervals.", "0.9", of=Scope.STRICT
    )


@dataclass(frozen=True, kw_only=True)
class ReturnTableOptions(IntervalOptions, ClimateOptions):
    """A fit, and the levels and periods to report."""

    periods: tuple[float, ...] = option(
        (10.0, 50.0, 100.0), checks.several(number(1)), "Return periods in years.", "20,100"
    )
    levels: tuple[float, ...] = option(
        (), checks.several(number()), "Values whose return periods are wanted.", "55,70"
    )


@dataclass(frozen=True, kw_only=True)
class AttributeOptions(IntervalOptions):
    """The attribution of an event."""

    event: float | None = option(
        None,
        number(),
        "The event's value; by default the target's in the event year.",
        "55",
        "It is in the units of the block extremes.",
        of=Scope.REFERENCE,
    )
    return_period: float | None = option(
        None, number(1), "The event as a return period.", "100", of=Scope.EACH
    )
    model_return_period: float | None = option(
        None,
        number(1),
        "The return period that models take; by default the observed event's.",
        "10",
        of=Scope.QUESTION,
    )
    event_year: int | None = option(
        None,
        checks.year,
        "The year whose climate is the present; by default the data's last.",
        "2021",
        of=Scope.QUESTION,
    )
    event_date: tuple[str, str] | None = option(
        None,
        checks.dates,
        "The event's day, or its first and last. It sets the event's year and value.",
        "2021-07-13/2021-07-15",
        "The value is the extreme of the windows that touch these days.",
        of=Scope.OBSERVATIONS,
    )
    include_event: bool = option(
        True, flag, "Whether the event's year enters the fit.", "", of=Scope.OBSERVATIONS
    )
    last_year: int | None = option(
        None,
        checks.year,
        "The last year of the fit to observations; by default the event year.",
        "2023",
        "In a study, models take it through `per_dataset`.",
        of=Scope.OBSERVATIONS,
    )
    warming: float = option(
        1.3, number(0), "How much cooler the past climate is, in K.", "1.2", of=Scope.STRICT
    )
    further_warming: float | None = option(
        None,
        number(0),
        "Also compare the present with a climate this much warmer.",
        "0.7",
        "That comes from a fit up to `future_last_year`.",
        of=Scope.STRICT,
    )
    future_last_year: int | None = option(
        None,
        checks.year,
        "The last year of the fit for further warming; by default the data's last.",
        "2070",
        of=Scope.QUESTION,
    )
    counterfactuals: dict[str, dict[str, float]] | None = option(
        None,
        checks.climates,
        "Named other climates to compare the present with. Each sets further covariates to values, "
        "or gmst by a difference from the present.",
        "neutral:nao=0",
        "As in ``{'neutral': {'nao': 0}, 'half': {'gmst': -0.5}}``.",
        of=Scope.QUESTION,
    )
    rate_climatology: bool = option(
        False,
        flag,
        "Let a model's seasonal cycle and spatial pattern count in its rating.",
        "",
        of=Scope.EACH,
    )
    homogeneity: bool = option(
        False, flag, "Also test the pool's homogeneity in the data.", "", of=Scope.EACH
    )
    name: str | None = option(
        None, checks.text, "The dataset's name in a synthesis.", "E-OBS", of=Scope.EACH
    )


@dataclass(frozen=True, kw_only=True)
class SynthesisOptions(FindingOptions):
    """The user's say on which results enter a synthesis."""

    include: tuple[Place, ...] = option(
        (), checks.places, "Use this model although it is rated bad. Takes wildcards.", "CanESM2"
    )
    exclude: tuple[Place, ...] = option(
        (), checks.places, "Leave this dataset out. Takes wildcards.", "'CMCC*'"
    )
    ratings: Any = option(
        None,
        checks.table,
        "Your own ratings: a table with a row for each model, and the columns seasonal and "
        "spatial (good, reasonable or bad), and optionally include.",
        "ratings.csv",
    )
    combination: str = option(
        "average",
        Choice("average", "independent"),
        "average: a total is as uncertain as its results are on average. independent: it narrows "
        "with their number.",
        "independent",
    )
    table_units: str | None = option(
        None, checks.text, "The units of absolute changes in results that state none.", "degC"
    )


@dataclass(frozen=True, kw_only=True)
class CombineOptions(SynthesisOptions):
    """A synthesis of saved results and tables."""

    encoding: str | None = option(None, checks.text, "A table's text encoding.", "cp1250")


@dataclass(frozen=True, kw_only=True)
class ProtocolOptions(AttributeOptions, SynthesisOptions):
    """Attribution in observations and models, and the synthesis."""

    per_dataset: dict[str, dict[str, Any]] | None = option(
        None,
        check_per_dataset,
        "Reading options, years and covariate options for a name, a wildcard, observations or "
        "models.",
        "CPC:variable=precip",
        "As in ``{'CPC': {'variable': 'precip'}, 'models': {'first_year': 1900}}``.",
    )
    vary: dict[str, list[Any]] | None = option(
        None,
        checks.variants,
        "Run the study for each combination of these values. The first give the main result.",
        "window=1,3,5",
        "As in ``{'window': [1, 3], 'season': ['JJA', 'AMJJAS']}``. A name is an option of the "
        "event or the method, or a facet of the patterns.",
    )


@dataclass(frozen=True, kw_only=True)
class StudyOptions(ProtocolOptions, FileOptions, AnomalyOptions):
    """All that can be said of a study: also how its files and its GMST are read."""

    location_table: Any = option(
        None, checks.anything, "The positions of the stations.", "stations.csv", of=Scope.REFERENCE
    )
