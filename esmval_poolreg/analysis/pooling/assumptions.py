"""What a fit assumes, checked on its own residuals and put in words."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from esmval_poolreg.analysis.pooling.pool import Pool
from esmval_poolreg.data.covariates.doubtful_years import without_provisional
from esmval_poolreg.data.meaning.description import LEAST_RAIN_MM
from esmval_poolreg.data.meaning.known_variables import FLOWS
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import InputError, listing
from esmval_poolreg.findings.finding import Note, remark
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.checks import assumptions
from esmval_poolreg.stats.checks.members import can_compare, unlike_members
from esmval_poolreg.stats.intervals.pooled import PooledFit
from esmval_poolreg.stats.intervals.residuals import Residuals, normal_scores
from esmval_poolreg.stats.partial.fit import PartialFit

LARGE_WIDENING, _LIKE_MEMBERS, _CHANCE = 1.4, 1.15, 0.004
_RARE = 100.0  # a return period at which a level must still be possible
_MOST_SHOWN = 4
_REVISION = 0.1  # K, about as much as one year's GMST differs from the last

_NOT_ALLOWED = "Only the default interval, without the option independent, allows for that."
#: A check yields each warning's message and subjects.
Said = Iterator[tuple[str, Iterable[object]]]


def check_assumptions(pool: Pool, *, is_model: bool = False) -> Pool:
    """Check the fit's assumptions, and warn of failures. Only observations are tested for steps."""
    panel, fit = pool.panel, pool.fit
    is_pool = isinstance(fit, PooledFit) and len(panel.values) > 1
    is_tested = panel.is_selected or getattr(pool.options, "homogeneity", False)
    checks = {
        "step": (_steps, not (is_model or panel.members.any())),
        "changing-network": (_network, is_pool and not fit.margins.local and panel.c.size),
        "unlike-members": (_member_levels, can_compare(panel.members, panel.c.shape[1])),
        "unlike-pool": (_unlike, is_pool and not is_tested),
        "stands-apart": (_apart, isinstance(fit, PartialFit)),
        "poor-fit": (_poor_fit, True),
        "dependent-members": (_members, panel.members.any()),
        # An attribution checks it for each of its changes.
        "persistence": (_runs, not isinstance(pool.options, AttributeOptions)),
    }
    for code, (check, applies) in checks.items():
        if applies:
            pool.record.checked.append(code)
            for message, subjects in check(pool):
                pool.record.warn(code, message, subjects)
    return pool


def check_persistence(pool: Pool, change: Floats, confidence: float, against: str) -> float:
    """Return the factor by which persistence widened a change's interval. Warn if it is strong."""
    pool.record.checked.append("persistence")
    needed = _residuals(pool).persistence.widening(change, confidence)
    for message, _ in _persists(pool, needed, f"against {against}"):
        pool.record.warn("persistence", message)
    return pool.fit.widening(change, confidence)


def _runs(pool: Pool) -> Said:
    needed = _residuals(pool).persistence.factors(1, 1 + pool.panel.c.shape[1]).max()
    return _persists(pool, needed, "of the location and any trend")


def _persists(pool: Pool, needed: float, which: str) -> Said:
    if needed > LARGE_WIDENING:
        effect = f"should be about {needed:.1f} times as wide. {_NOT_ALLOWED}"
        if pool.fit.years is not None:
            effect = f"were made {needed:.1f} times as wide. Slow swings may still mislead."
        runs = f"From {_span(pool.panel.years)}, high and low years come in runs"
        yield f"{runs}, so the intervals {which} {effect}", ()


def check_level(pool: Pool, climate: Floats, period: float) -> Said:
    """Warn if a low return level of an amount such as rainfall is negative, which is impossible."""
    if pool.panel.sign > 0 or pool.panel.description.quantity not in FLOWS:
        return
    if (pool.panel.values < LEAST_RAIN_MM).any():  # a balance, such as rain less evaporation
        return
    if (level := float(-pool.gev(climate).return_level(period).max())) < 0:
        message = (
            f"The fit's {period:.3g}-year level falls to {level:.3g} {pool.panel.units}, which is "
            "impossible, so its dry tail and the ratio are wrong. Use distribution='lognormal'."
        )
        yield message, ()


def weighed(notes: list[Note], pool: Pool, present: Floats) -> Iterable[Note]:
    """Keep the warning of a provisional GMST only if a revision could matter to the result.

    It matters if it would move the present GEV location by more than about a standard error.
    """
    c, revised = pool.panel.c[:, 0], present + _REVISION * np.eye(1, present.shape[1])
    now, then = pool.gev(present), pool.gev(revised)
    error = now.scale[0] * np.sqrt((1 + (present[0, 0] - c.mean()) ** 2 / c.var()) / len(c))
    return notes if abs(then.location[0] - now.location[0]) > error else without_provisional(notes)


def _residuals(pool: Pool) -> Residuals:
    """Return the residuals with their years, which a fit that assumes independence lacks."""
    own = pool.fit.residuals
    return replace(own, years=pool.panel.years) if pool.fit.years is None else own


def _span(years: Ints) -> str:
    return f"{years.min()} to {years.max()}"


def _steps(pool: Pool) -> Said:
    panel, names = pool.panel, pool.panel.locations.names
    if found := assumptions.steps(panel.values, panel.c, _places(panel)):
        entries = [
            f"by about {float(f'{step.size:.2g}'):+g} {panel.units}".rstrip()
            + f" in {panel.years[step.sample]}"
            + (f" at {names[step.row]}" if len(names) > 1 else "")
            for step in sorted(found, key=lambda step: step.row != pool.reference)
        ]
        beside = "its neighbours" if len(names) > 1 else "its trend"
        message = (
            f"Beside {beside}, the record jumps {listing(entries, _MOST_SHOWN)}. A fit takes part "
            "of a step for the effect of warming. Check whether the way the data was made changed "
            "then. If so, correct it or leave it out (first_year, locations)."
        )
        subjects = [names[step.row] for step in found]
        moved = abs(assumptions.trend_of_steps(panel.values, panel.c[:, :1].sum(axis=1), found))
        if names[pool.reference] in subjects or moved > 1:
            yield message, subjects
        else:
            pool.record.notes.append(remark("step", f"{message} Here it matters little.", subjects))


def _places(panel: Panel) -> Floats | None:
    with suppress(InputError):  # some have no position
        return panel.locations.plane()
    return None


def _network(pool: Pool) -> Said:
    if found := assumptions.network_trend(_residuals(pool)):
        (trend, rows), panel = found, pool.panel
        names = [panel.locations.names[row] for row in rows]
        spans = [_span(panel.years[np.isfinite(panel.values[row])]) for row in rows]
        entries = listing((f"{n} ({s})" for n, s in zip(names, spans, strict=True)), _MOST_SHOWN)
        message = (
            f"Locations with only some of the years differ in level from the others: {entries}. "
            f"That alone {'raises' if trend * panel.sign > 0 else 'lowers'} the trend by about "
            f"{abs(trend):.1f} standard errors. Use hypothesis='scaling', which gives each its own "
            "level."
        )
        yield message, names


def _member_levels(pool: Pool) -> Said:
    panel, residuals, where = pool.panel, _residuals(pool), ""
    found = unlike_members(residuals, panel.values, panel.members)
    # A difference at the target may vanish in the pool's mean, so test the target alone.
    if not found and len(panel.values) > 1 and pool.options.target:
        row, where = [pool.reference], f" at {panel.locations.names[pool.reference]}"
        own = replace(residuals, scores=residuals.scores[row])
        found = unlike_members(own, panel.values[row], panel.members)
    if not found:
        return
    labels = panel.member_labels
    names = [labels[member] if labels else str(member + 1) for member in found.members]
    entries = [
        f"member {name} ({_span(panel.years[panel.members == member])}) is "
        + f"{abs(offset):.3g} {panel.units}".rstrip()
        + (" higher" if offset > 0 else " lower")
        for name, member, offset in zip(names, found.members, found.offsets, strict=True)
    ]
    effect = "The fit takes these gaps for weather, so return periods and ratios hold for none."
    if found.trend:
        effect = (
            "As they cover different years or levels of warming, that alone "
            f"{'raises' if found.trend * panel.sign > 0 else 'lowers'} the trend by about "
            f"{abs(found.trend):.1f} standard errors, so the change and the ratio are biased."
        )
    message = (
        f"The {len(np.unique(panel.members))} members differ in level{where}, and so are no "
        f"samples of one climate. Beside their mean, {listing(entries, _MOST_SHOWN)}. {effect} "
        "Give different models or set-ups as separate datasets, or keep only members that are "
        "alike."
    )
    yield message, names


def _unlike(pool: Pool) -> Said:
    levels, spreads = assumptions.unlike_locations(_residuals(pool))
    names, levels = np.array(pool.panel.locations.names), pool.panel.sign * levels
    kinds = {
        "higher": levels > 0,
        "lower": levels < 0,
        "more variable": spreads > 0,
        "less variable": spreads < 0,
    }
    if entries := [
        f"{k} at {listing(names[rows], _MOST_SHOWN)}" for k, rows in kinds.items() if rows.any()
    ]:
        scaling = "" if pool.fit.margins.local else "hypothesis='scaling' or "
        message = (
            f"Nothing tested this pool, and from {_span(pool.panel.years)} its values are plainly "
            f"{'; '.join(entries)}. Levels and return periods then hold for none of them. Check "
            "that all are places with one quantity; then run select, or use "
            f"{scaling}pooling='partial'."
        )
        yield message, names[(levels != 0) | (spreads != 0)]


def _apart(pool: Pool) -> Said:
    assert isinstance(pool.fit, PartialFit)
    if trait := pool.fit.trait_apart:
        name = pool.panel.locations.names[pool.reference]
        message = (
            f"From {_span(pool.panel.years)}, the target {name} stands apart from its neighbours "
            f"in {trait}. Partial pooling pulls it towards them, so its intervals may miss. Report "
            "its own fit too."
        )
        yield message, [name]


def _poor_fit(pool: Pool) -> Said:
    panel, fit = pool.panel, pool.fit
    rows = [pool.reference] if isinstance(fit, PartialFit) else slice(None)
    x = assumptions.unrounded(fit.x[rows])
    scores = normal_scores(fit.margins.gev(fit.parameters[rows], panel.c).to_gumbel(x))
    copies = np.isfinite(x).any(axis=1).sum() * _residuals(pool).members[0] ** 2
    if found := assumptions.misfit(scores, copies):
        fitted, observed = (100 * (share if panel.sign > 0 else 1 - share) for share in found)
        message = (
            f"The values of {_span(panel.years)} do not follow the fitted "
            f"{fit.margins.family.title} distribution: {observed:.0f} % lie below a level that "
            f"should have {fitted:.0f} % below it. Return periods and ratios may be far off. Look "
            "at plot_qq, and try another distribution."
        )
        yield message, ()
    yield from check_level(pool, panel.c, _RARE)


def _members(pool: Pool) -> Said:
    widening, chance = _residuals(pool).members
    if widening > _LIKE_MEMBERS and chance < _CHANCE:
        count = len(np.unique(pool.panel.members))
        effect = f"should be about {widening:.1f} times as wide. {_NOT_ALLOWED}"
        if pool.fit.years is not None:
            effect = (
                f"allow for that, and are about {widening:.1f} times as wide. Check for copies."
            )
        message = (
            f"From {_span(pool.panel.years)}, the {count} members share their years' weather, and "
            f"hold as much as {max(count / widening**2, 1):.1f} independent ones. The intervals "
            f"{effect}"
        )
        yield message, ()
