"""Every finding's code, what it means and what to do. The manual's list is made from this table.

The order is the rank: what may change the conclusion comes first.
"""

from typing import NamedTuple


class Code(NamedTuple):
    meaning: str
    advice: str


#: A plain record of what was done to the data, which needs no action.
RECORD = "record"
#: A warning in a file from a release without codes.
UNCLASSIFIED = "unclassified"

_TABLE = {
    "different-question": (
        "Datasets were analysed with different settings",
        "Redo them with the same settings, or say why they differ",
    ),
    "other-blocks": (
        "A pool is used for another season, duration or statistic than it was selected for",
        "Select again for these blocks, or test the pool with `homogeneity`",
    ),
    "datasets-disagree": (
        "Observed datasets contradict each other, or the models contradict the observations",
        "Report both sides beside the total, and look for a cause, such as a step in a record",
    ),
    "same-data": (
        "Datasets hold the same values or are one run, and count once",
        "Check that they are. To use the other one, `exclude` the first",
    ),
    "unrated-models": (
        "Your table of ratings and the study's models do not match in full",
        "Give each model a row, under the name that the results have",
    ),
    "input-changed": (
        "An input is not the file that `settings.yml` was written for",
        "Restore the file, or accept that the numbers may differ",
    ),
    "unused-selection": (
        "A recipe selects a pool, but a fit or attribution does not use it",
        "List the selection under that script's `ancestors`",
    ),
    "doubtful-preprocessor": (
        "A recipe's preprocessor makes values that are not what the result calls them",
        "Drop that step. Pass daily values, and use the settings `season`, `window` and `reduce`",
    ),
    "wrong-tail": (
        "The file says that it holds minima, and was taken as maxima, or the reverse",
        "Set `extreme`",
    ),
    "doubtful-units": (
        "Values are too large or too small for their quantity, in all or part of the record",
        "State the right `units`, or mend the files that have others",
    ),
    "implausible-gmst": (
        "The measure of warming cannot be global mean temperature in K",
        "Check the column and its units",
    ),
    "observed-gmst": (
        "A model was fitted to a GMST that is not its own",
        "Give it its own GMST, or its driving model's",
    ),
    "doubtful-event": (
        "The event is far beyond the record, happens nearly every year, or misses its peak",
        "Check its value, its units and its date",
    ),
    "event-year": (
        "The event year defaulted to one in the future, or to that before an unfinished block",
        "Set `event_year` or `event_date`",
    ),
    "unfinished-block": (
        "The event's block is not over, and gave its extreme so far (a note)",
        "Run the study again when it is over",
    ),
    "foreign-attribute": (
        "Another program has left an attribute with the name of an option, which was not obeyed",
        "Set that option to what is true of the data",
    ),
    "doubtful-layout": (
        "A table's layout, or the way in which files join, had to be guessed",
        "Check the guess, and state it with the option that the message names",
    ),
    "running-total": ("A series never falls", "Set `accumulation`, or choose another column"),
    "wild-value": (
        "A value is far outside its record, or looks like a code for no data",
        "Check the source. Keep a true record, and make a typing error missing",
    ),
    "repeated-value": (
        "One extreme repeats more often than rounding explains",
        "Make it missing if it is a code, a filled gap or an instrument's limit",
    ),
    "step": (
        "The level of a record jumps",
        "Check the record's history and the files' units. Cut the record with `first_year`",
    ),
    "unlike-pool": (
        "The pooled locations are not alike",
        'Run `select`, or use `hypothesis="scaling"` or `pooling="partial"`',
    ),
    "changing-network": (
        "Stations that open or close differ in level, which makes a trend",
        'Use `hypothesis="scaling"`',
    ),
    "unlike-members": (
        "Ensemble members differ in level, and so are no samples of one climate",
        "Analyse them as separate models, or keep those that are alike",
    ),
    "constant-cells": (
        "Cells of a tile are zero or constant throughout, as a filled sea is",
        "Check that they are no part of the region",
    ),
    "stands-apart": (
        "Under partial pooling, the target plainly differs from its neighbours",
        "Report its own fit too",
    ),
    "unsuited-model": (
        "The model or distribution is not the usual one for these values",
        "Set `model` or `distribution` as the message says",
    ),
    "poor-fit": (
        "The values do not follow the distribution, or a level is impossible",
        "Look at the quantile plot, and try another `distribution`",
    ),
    "prior-contradicted": (
        "The data's own shape is at odds with the prior on it",
        "Look for a wrong value or a cap, and report the result without `shape_prior` too",
    ),
    "daily-means": (
        "Steps within a day became daily mean temperatures",
        'For daily maxima, set `daily="max"`',
    ),
    "doubtful-position": (
        "A place's coordinates, or a grid's bounds, are in doubt",
        "Check the coordinates, or give a label",
    ),
    "doubtful-time": (
        "The day, season or year to which values belong is in doubt",
        "Check the stamps and their bounds, and state the `season`",
    ),
    "no-target": ("The locations differ, and none was named", "Set `target`"),
    "dataset-left-out": (
        "A dataset could not be used, or lacks a quantity, and is not in a total",
        "Mend the cause that the message gives, or report the smaller ensemble",
    ),
    "variant-left-out": (
        "A combination in `vary` gave no result",
        "Mend the cause that the message names, or drop that value",
    ),
    "member-left-out": (
        "An ensemble member lacks a covariate, or some of its years, and is not in the fit",
        "Add that member's series, or report the smaller ensemble",
    ),
    "unread-column": (
        "A table of results has columns of numbers that were not understood",
        "Rename them, as to `dI_abs_est` or `dI_rel_est`",
    ),
    "beyond-bound": (
        "The event is impossible in the fit to the present climate",
        "Include the event's year, and check its units",
    ),
    "persistence": (
        "High and low years come in runs, so a trend is less certain",
        "Keep the default interval. Add the cause as a covariate, if you know it",
    ),
    "dependent-members": (
        "Ensemble members share their years' weather",
        "Keep the default interval, and check for copies",
    ),
    "infinite-ratio": (
        "The best fit makes the event impossible in one of the two climates",
        "Quote the finite end of the interval, and the change in intensity",
    ),
    "unbounded-synthesis": (
        "Some results that enter a total are infinite or zero",
        "Quote the total as a cautious one, beside the change in intensity",
    ),
    "extrapolation": (
        "A climate lies well outside those that the fit has seen",
        "Use a smaller change, or say that it is extrapolated",
    ),
    "lost-years": (
        "Years of data were left out for lack of a covariate",
        "Pass a longer covariate. Compare AICs only over the same years",
    ),
    "covariate-value": (
        "The observed result has no value for one of a model's covariates",
        "Attribute the observations with that covariate",
    ),
    "not-evaluated": (
        "A model enters without having been compared with the observations",
        "Attribute it with `observed`, or name it in `include`",
    ),
    "unlike-climate": (
        "A model's seasonal cycle or spatial pattern is unlike the observed one",
        "Look at the evaluation sheet. `rate_climatology` makes it count",
    ),
    "irregular-shape": (
        "The fitted shape is below -0.5, where tests and intervals do not hold",
        "Look for a cap on the values, and pool or lengthen the record",
    ),
    "failed-fits": (
        "Fits failed, to a pool or to over 5 % of the resamples",
        "Look for outliers and caps, and pool or lengthen the record",
    ),
    "no-profile": (
        "A likelihood had no profile, so an interval comes from the bootstrap",
        "Treat that interval as rough",
    ),
    "loose-shape": ("A calibrated level is far beyond the best fit's", "Set `shape_prior`"),
    "rarer-than": ("A calibrated period is beyond 100,000 years", 'Say "rarer than" that figure'),
    "few-resamples": ("There are too few replicates for the tests", "Raise `n_resamples`"),
    "untested": ("Locations or pairs could not be tested", "See each one's `status`"),
    "location-left-out": (
        "Locations could not be used, or share one model cell",
        "Check that the rest still stand for the region",
    ),
    "values-dropped": (
        "Fill values, impossible values, rows or columns were left out",
        "Check the units, and the lines that the message names",
    ),
    "unsmoothed-gmst": (
        "A model's GMST is not smoothed, though that of the observations is",
        "Set `smooth` for the models, through `per_dataset`",
    ),
    "smoothed-twice": ("The GMST may have been smoothed twice", "Set `smooth` to false"),
    "pseudo-years": (
        "A covariate's last years may be labels of warming levels",
        "Cut them off, unless you mean to use them",
    ),
    "partial-year": (
        "A covariate's annual figure lacks months",
        "Get a newer file, or leave the year out",
    ),
    "provisional-gmst": (
        "The GMST of a year that is used is not final",
        "Get a newer file, or say that the figure is provisional",
    ),
    "encoding": ("A table is not UTF-8, and its code page was guessed", "Set `encoding`"),
    "option-without-effect": ("An option could not act", "Drop it, or give it what it needs"),
    UNCLASSIFIED: ("A warning in a file from a release without codes", "Read its message"),
    "one-sided": (
        "A synthesis has no observations, or no models. It warns if all of them dropped out",
        "Say so beside the result",
    ),
    "short-model": (
        "A model covers only part of the observed years. It warns if too little of the warming",
        "Give it more years. With too little of the warming, it enters only by `include`",
    ),
    "try-scaling": (
        "The tests rejected most candidates (a note)",
        'Try `pooling="partial"`, or `hypothesis="scaling"` if the note names it',
    ),
    RECORD: ("What was assumed or converted (a note)", "Nothing"),
}
CODES = {code: Code(*texts) for code, texts in _TABLE.items()}
RANKS = {code: rank for rank, code in enumerate(CODES)}
