"""Normal, lognormal and Gumbel margins, from the fit to the report."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import esmval_poolreg as poolreg
from tests import samples, user_models
from tests.cli.test_commands import run

GMST = samples.warming()
QUICK = {"covariate": GMST, "n_resamples": 199}


def totals(seed=0, n_locations=5):
    rng, data = np.random.default_rng(seed), samples.stations(n_locations)
    noise = rng.normal(size=data.shape) + rng.normal(size=70)
    return data.copy(data=300 * np.exp(0.15 * noise - 0.2 * GMST.values))


@pytest.mark.parametrize("extreme", ["max", "min"])
@pytest.mark.parametrize(
    ("distribution", "model", "forward"),
    [("normal", "shift", np.asarray), ("lognormal", "scale", np.log)],
)
def test_normal_fits_are_least_squares(distribution, model, forward, extreme):
    data = totals()[0]
    line = stats.linregress(GMST, y := forward(data.values))
    sigma = np.std(y - line.intercept - line.slope * GMST.values)
    fit = data.poolreg.fit(distribution=distribution, model=model, extreme=extreme, **QUICK)
    assert fit.parameters == pytest.approx(
        {"mu": line.intercept, "sigma": sigma, "alpha": line.slope}
    )
    law = stats.norm(line.intercept + line.slope, sigma)
    level = fit.return_level(50, gmst=1)
    assert forward(level) == pytest.approx(law.isf(0.02) if extreme == "max" else law.ppf(0.02))
    assert fit.return_period(level, gmst=1) == pytest.approx(50)


@pytest.mark.parametrize(
    ("distribution", "law"), [("gumbel", stats.gumbel_r), ("normal", stats.norm)]
)
def test_scale_models_match_scipy(distribution, law):
    data = totals()[0]

    def cost(p):
        growth = np.exp(p[2] * GMST.values / p[0])
        return -law.logpdf(data.values, p[0] * growth, p[1] * growth).sum()

    best = optimize.minimize(cost, [300, 60, -50], method="Nelder-Mead", options={"xatol": 1e-6})
    fit = data.poolreg.fit(distribution=distribution, **QUICK)
    np.testing.assert_allclose(list(fit.parameters.values()), best.x, rtol=1e-5)
    assert fit.aic == pytest.approx(6 + 2 * best.fun)


@pytest.mark.parametrize("distribution", ["normal", "lognormal", "gumbel"])
def test_the_hypotheses_tell_a_factor_from_a_spread(distribution):
    data = totals()
    data[1] *= 1.5
    data[2] = 300 * (data[2] / 300) ** 2.5
    options = {"target": "S0", "distribution": distribution, "significance": 0.03, **QUICK}
    assert data.poolreg.select(**options).pooled == ["S0", "S3", "S4"]
    selection = data.poolreg.select(**options, hypothesis="scaling")
    assert selection.pooled == ["S0", "S1", "S3", "S4"]
    assert float(selection.fit().to_dataset().factor[1]) == pytest.approx(1.5, rel=0.08)


def test_a_drought_from_selection_to_synthesis(tmp_path):
    options = {"distribution": "lognormal", "reduce": "sum", "extreme": "min", "season": "JJA"}
    data = totals().drop_vars(["lat", "lon"])
    data.poolreg.select(target="S0", **options, **QUICK).to_netcdf(tmp_path / "selection.nc")
    selection = poolreg.Selection.open(tmp_path / "selection.nc")
    assert "Gaussian copula" in selection.to_html()
    assert data.poolreg.test(**options, **QUICK).to_dataset().degrees_of_freedom == 12
    observed = data.poolreg.attribute(selection=selection, return_period=20, **QUICK)
    model = totals(1).poolreg.attribute(
        selection=selection, observed=observed, pooling="partial", name="m", **QUICK
    )
    for result in (observed, model):
        _, lower, upper = result.to_dataset().relative_intensity_change
        assert lower < 100 * np.expm1(-0.2 * 1.3) < upper < 0
        assert result.to_dataset().probability_ratio[1] > 1
    assert "June to August totals" in repr(poolreg.synthesize(observed, model))
    with pytest.raises(poolreg.InputError, match="max-stable law"):
        selection.fit().regional_return_level(100)


def test_what_does_not_suit_warns_or_is_refused():
    assert "is for extremes" in totals().poolreg.fit(reduce="sum", **QUICK).warnings[0]
    for model, message in (("shift", "model='scale'"), (user_models.scale, "model='scale'")):
        with pytest.raises(poolreg.InputError, match=message):
            totals().poolreg.fit(distribution="lognormal", model=model, **QUICK)
    with pytest.raises(poolreg.InputError, match="is a GEV"):
        totals().poolreg.fit(distribution="normal", model=user_models.scale, **QUICK)


def test_the_published_amazon_drought(real_data, tmp_path):
    folder = real_data / "amazon_2023"
    nino = pd.read_csv(folder / "nino_6monthly.csv", index_col=0).clip(lower=0)
    nino.to_csv(tmp_path / "nino.csv")
    flags = "--distribution normal --model shift --extreme min --warming 1.2 --n-resamples 100"
    flags += " --counterfactuals half:gmst=-0.5 --counterfactuals neutral:nino=0 --name a"
    covariates = [f"--covariate={folder}/gmst.dat", f"--covariate=nino={tmp_path}/nino.csv"]
    run("attribute", folder / "cx_spei6_ms.csv", *covariates, *flags.split(), "--output", tmp_path)
    result = xr.load_dataset(tmp_path / "attribution_a.nc").sel(bound="estimate")
    alone = poolreg.read(folder / "cx_spei6_ms.csv").poolreg.fit(
        covariate=folder / "gmst.dat", distribution="normal", model="shift"
    )
    found = [
        result.return_period,
        result.probability_ratio,
        result.intensity_change,
        *result.counterfactual_probability_ratio,
        result.aic,
        alone.aic,
    ]
    np.testing.assert_allclose(found, [16.66, 225.2, -1.634, 6.395, 7.766, 121.7, 129.7], rtol=0.01)
