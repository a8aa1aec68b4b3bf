import numpy as np
import pytest
from scipy import stats

from esmval_poolreg.stats.dependence import composite, densities
from esmval_poolreg.stats.dependence.bivariate import fit_pair_models
from esmval_poolreg.stats.dependence.composite import ProcessFit, fit_processes, likelihood_pairs
from esmval_poolreg.stats.dependence.laws import GaussianLaw, LogisticLaw
from esmval_poolreg.stats.dependence.processes import BrownResnick, Schlather, Smith
from esmval_poolreg.stats.optimise import jacobian, with_derivatives
from tests import samples

GUMBEL = np.log(samples.table("grid16_frechet").to_numpy().T)
PLACES = samples.table("grid16_locations").to_numpy(float)
R = samples.expected("grid16_r")
PAIRS = GUMBEL[:2], GUMBEL[5:7]
DRAWS = 40_000


def assert_law(draws, coefficient_of):
    """Margins are standard Gumbel, and each pair's maximum has its extremal coefficient."""
    for i, margin in enumerate(draws):
        assert stats.kstest(margin, "gumbel_r").pvalue > 1e-3
        for j in range(i):
            estimate = 1 / np.exp(-np.maximum(margin, draws[j])).mean()
            assert estimate == pytest.approx(coefficient_of(i, j), rel=4 / np.sqrt(DRAWS))


@pytest.mark.parametrize(
    ("process", "theta"),
    [(Smith(), [-0.2, 0.4, 0.3]), (BrownResnick(), [0.1, 1.2]), (Schlather(), [-0.8, 1.4, 0.1])],
)
def test_processes_are_simulated_exactly(process, theta):
    places = np.array([[0, 0], [1, 0], [0.2, 0.5], [2, 3], [-1, 1.0]])
    fit = ProcessFit(process, np.array(theta), 1.0, 0.0, 0.0)
    p = fit.parameters

    def closed_form(i, j):
        h = places[i] - places[j]
        if process.name == "smith":
            sigma = [[p["cov11"], p["cov12"]], [p["cov12"], p["cov22"]]]
            return 2 * stats.norm.cdf(np.sqrt(h @ np.linalg.solve(sigma, h)) / 2)
        power = (np.hypot(*h) / p["range"]) ** p["smooth"]
        if process.name == "brown-resnick":
            return 2 * stats.norm.cdf(np.sqrt(power / 2))
        return 1 + np.sqrt((1 - (1 - p["nugget"]) * np.exp(-power)) / 2)

    law = fit.law(places)
    assert_law(law.simulate(np.random.default_rng(0), 1, DRAWS)[0], closed_form)
    assert law.pairwise_extremal_coefficients()[3, 1] == pytest.approx(closed_form(3, 1))


@pytest.mark.parametrize(
    ("law", "coefficient"),
    [
        (LogisticLaw(0.4), 2**0.4),
        (LogisticLaw(1.0), 2.0),
        (LogisticLaw(0.3, (0.9, 0.5)), 0.6 + (0.9 ** (1 / 0.3) + 0.5 ** (1 / 0.3)) ** 0.3),
        (GaussianLaw(np.array([[0, 0.5], [0.5, 0]])), 2 * stats.norm.cdf(0.5)),
    ],
)
def test_pairs_are_simulated_exactly(law, coefficient):
    assert_law(law.simulate(np.random.default_rng(1), 1, DRAWS)[0], lambda i, j: coefficient)


def test_an_asymmetric_law_is_recovered_from_its_own_draws():
    draws = LogisticLaw(0.3, (0.9, 0.5)).simulate(np.random.default_rng(2), 1, 5000)
    best = fit_pair_models(draws[:, 0], draws[:, 1])[0][0]
    assert best.name == "asymmetric-logistic"
    np.testing.assert_allclose([best.law.dependence, *best.law.weights], [0.3, 0.9, 0.5], atol=0.04)


@pytest.mark.parametrize(
    ("density", "link"),
    [(densities.husler_reiss, a) for a in (-1.5, 0.0, 1.5)]
    + [(densities.schlather, rho) for rho in (0.0, 0.5, 0.9)],
)
def test_pair_derivatives_match_finite_differences(density, link):
    at = np.full((2, 1), link)
    gradient = jacobian(lambda p: density(*PAIRS, p)[0], at, 1e-6)
    information = with_derivatives(lambda p: density(*PAIRS, p)[0], at)[2]
    _, slope, bend = density(*PAIRS, at)
    np.testing.assert_allclose(slope, gradient[..., 0], rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(bend, -information[..., 0, 0], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("density", [densities.husler_reiss, densities.schlather])
def test_a_gap_adds_nothing_to_a_pair(density):
    first, second = (values.copy() for values in PAIRS)
    first[0, 3], second[1, :2] = np.nan, -np.inf
    at = np.full((2, 1), 0.3)
    expected = np.where(np.isfinite(first + second), density(*PAIRS, at), 0.0)
    np.testing.assert_array_equal(density(first, second, at), expected)


@pytest.mark.parametrize("a", [1e-3, 0.05, 1.0, 8.0, 30.0])
def test_husler_reiss_matches_its_closed_form_up_to_the_bounds(a):
    g1, g2 = PAIRS
    w1, w2 = a / 2 + (g2 - g1) / a, a / 2 + (g1 - g2) / a
    normal = stats.norm
    mixed = np.logaddexp(normal.logcdf(w1) + normal.logcdf(w2), normal.logpdf(w1) + g2 - np.log(a))
    expected = mixed - 2 * (g1 + g2) - np.exp(-g1) * normal.cdf(w1) - np.exp(-g2) * normal.cdf(w2)
    found = densities.husler_reiss(g1, g2, np.full((2, 1), np.log(a)))[0]
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-11)


def test_logistic_gradient_and_link_jacobians_match_finite_differences():
    at = np.array([[0.4, 0.8, 0.6], [0.9, 0.3, 0.99]])
    numeric = jacobian(lambda p: densities.asymmetric_logistic(*PAIRS, p)[0], at, 1e-6)
    np.testing.assert_allclose(densities.asymmetric_logistic(*PAIRS, at)[1], numeric, rtol=1e-5)
    lags = PLACES[1:] - PLACES[0]
    for process, size in ((Smith(), 3), (BrownResnick(), 2), (Schlather(), 3)):
        theta = np.array([-0.3, 0.8, 0.2])[:size]
        numeric = jacobian(lambda t, process=process: process.link(t, lags)[0], theta, 1e-6)
        np.testing.assert_allclose(process.link(theta, lags)[1], numeric, atol=1e-8)


def test_processes_match_spatialextremes():
    fits = fit_processes(GUMBEL, PLACES)
    assert [fit.process.name for fit in fits] == ["smith", "brown-resnick", "schlather"]
    for fit in fits:
        theirs = R["max_stable"][fit.process.name.replace("-", "_")]
        assert 0 <= fit.log_likelihood - theirs["pairwise_loglik"] < 0.2
        assert fit.parameters == pytest.approx(theirs["parameters"], abs=0.005)


@pytest.mark.parametrize("pair", R["bivariate"])
def test_pair_models_match_evd(pair):
    first, second = (GUMBEL[[int(label) - 1]] for label in pair.split(","))
    fits, theirs = fit_pair_models(first, second)[0], R["bivariate"][pair]
    assert fits[0].name.replace("-", "_") == min(theirs, key=lambda name: theirs[name]["aic"])
    assert fits[0].aic == pytest.approx(theirs["husler_reiss"]["aic"], abs=1e-4)
    for fit in fits:  # evd's figures are rounded, and our optimiser stops within 1e-5
        assert fit.log_likelihood >= theirs[fit.name.replace("-", "_")]["loglik"] - 1e-5


@pytest.mark.parametrize("rows", [[0, 1], [0, 1, 2, 3], [0, 5, 10, 15]])
def test_a_line_uses_only_the_models_it_identifies(rows):
    names = {fit.process.name for fit in fit_processes(GUMBEL[rows], PLACES[rows])}
    assert names == {"brown-resnick", "schlather"}


def test_many_locations_get_a_bounded_set_of_pairs_in_any_order():
    places = np.indices((20, 20)).reshape(2, -1).T.astype(float)
    order = np.random.default_rng(0).permutation(400)
    pairs = set(map(frozenset, zip(*likelihood_pairs(places), strict=True)))
    first, second = likelihood_pairs(places[order])
    assert pairs == set(map(frozenset, zip(order[first], order[second], strict=True)))
    assert 8 * 400 <= len(pairs) <= 16 * 400


def test_the_number_of_pairs_stops_growing_but_they_cover_the_domain(monkeypatch):
    monkeypatch.setattr(composite, "_MOST_ANCHORS", 100)
    places = np.indices((30, 30)).reshape(2, -1).T.astype(float)
    first, second = likelihood_pairs(places)
    assert 8 * 100 <= len(first) <= 16 * 100
    quadrants = (places[np.append(first, second)] >= 15) @ [1, 2]
    assert np.bincount(quadrants).min() > 0.2 * len(quadrants)
