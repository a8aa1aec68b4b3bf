"""Partial pooling through the three doors."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import esmval_poolreg as poolreg
from tests import samples, user_models
from tests.cli.test_commands import GRID16, run

OPTIONS = {"covariate": samples.warming(), "target": "S0", "pooling": "partial"}


def test_alike_locations_are_pooled_and_unlike_ones_weigh_little(selection16):
    fit = selection16.fit(pooling="partial")
    weights = fit.to_dataset().weight_mu.to_series()
    assert weights.sum() == pytest.approx(1, abs=1e-3)
    assert abs(weights[[4, 8]].sum()) < 0.05  # equal weights would give 0.125
    assert fit.return_level(100) == pytest.approx(selection16.fit().return_level(100), rel=0.05)
    assert fit.effective_locations == pytest.approx(selection16.fit().effective_locations, rel=0.2)
    assert fit.plot_weights().get_title("left").startswith("Partial pooling")


@settings(max_examples=3)
@given(st.permutations(range(5)), st.floats(0.01, 100))
def test_order_and_units_change_nothing(order, factor):
    data = samples.stations().drop_attrs().rename("v")
    expected = data.poolreg.fit(**OPTIONS).return_level(100, confidence=0.9)
    found = (factor * data[list(order)]).poolreg.fit(**OPTIONS).return_level(100, confidence=0.9)
    np.testing.assert_allclose(found / factor, expected, rtol=1e-3)


def test_minima_mirror_maxima():
    data, options = (
        samples.stations(model="shift").drop_attrs().rename("v"),
        OPTIONS | {"model": "shift"},
    )
    maxima = data.poolreg.fit(**options).return_level(50)
    assert (-data).poolreg.fit(**options, extreme="min").return_level(50) == pytest.approx(
        -maxima, rel=0.02
    )


def test_gaps_members_and_a_second_covariate():
    enso = samples.warming().copy(data=np.random.default_rng(0).normal(0, 10, 70))
    members = xr.concat([samples.stations(seed=seed) for seed in range(6)], "member")
    members = members * np.exp(0.01 * enso)
    members[:, 3, 4:] = np.nan
    fit = members.poolreg.fit(**OPTIONS | {"covariate": {"gmst": samples.warming(), "enso": enso}})
    truth = {"mu": 20, "sigma": 5.5, "gamma": 0.1, "alpha": 1.5, "alpha_enso": 0.2}
    assert all(abs(fit.parameters[n] - truth[n]) < 3 * fit.standard_errors[n] for n in truth)
    assert fit.to_dataset().weight.to_series().idxmin() == "S3"


def test_under_scaling_the_level_is_not_borrowed():
    data = samples.stations(dependence=1) * xr.DataArray([1, 1.02, 2, 1, 3], dims="location")
    result = data.poolreg.fit(**OPTIONS, hypothesis="scaling").to_dataset()
    assert result.weight_mu[0] == pytest.approx(1, abs=0.01)
    assert result.effective_locations_gamma > 2.5


def test_every_one_of_many_locations_has_a_weight():
    weights = samples.stations(60, dependence=0.9).poolreg.fit(**OPTIONS).to_dataset().weight
    assert (weights != 0).all()
    assert float(weights.sum()) == pytest.approx(1, abs=1e-3)


def test_apply_brings_all_but_the_excluded_and_attribute_inherits(grid16, gmst16):
    options = {"covariate": gmst16, "n_resamples": 400}
    selection = grid16.poolreg.select(target=10, exclude=16, **options)
    applied = grid16.poolreg.apply(selection, pooling="partial")
    assert applied.location.values.tolist() == list(range(1, 16))
    result = applied.poolreg.attribute(return_period=50, **options)
    direct = grid16.poolreg.attribute(
        selection=selection, pooling="partial", return_period=50, **options
    )
    xr.testing.assert_equal(result.to_dataset(), direct.to_dataset())
    fitted = selection.fit(pooling="partial").return_level(50)
    assert float(result.to_dataset().event_value) == pytest.approx(fitted)
    assert "largest weights" in repr(result)
    with pytest.raises(poolreg.InputError, match="Apply the selection again"):
        applied.poolreg.fit(pooling="full", **options)


def test_compare_warns_of_a_pool_that_misleads():
    data = samples.stations(9, dependence=1) * xr.DataArray([1.8] + [1] * 8, dims="location")
    everyone = data.location.values[1:].tolist()
    selection = data.poolreg.select(
        target="S0", include=everyone, covariate="gistemp", n_resamples=99
    )
    with pytest.warns(poolreg.PoolregWarning, match="outside the selected pool's interval"):
        selection.compare(5, n_resamples=200)


def test_the_command(tmp_path, selection16):
    flags = ["--pooling", "partial", "--target", 10, "--periods", 100, "--output", tmp_path]
    assert "effective locations" in run("fit", *GRID16, *flags)
    expected = selection16.fit(pooling="partial").return_level(100)
    assert pd.read_csv(tmp_path / "returns.csv").estimate.tolist() == pytest.approx([expected])
    assert (tmp_path / "weights.png").is_file()


def test_what_it_cannot_do_is_refused():
    data = samples.stations()
    fit = data.poolreg.fit(**OPTIONS)
    for call, message in (
        (lambda: data.poolreg.fit(**OPTIONS | {"target": None}), "option target"),
        (lambda: data.poolreg.fit(**OPTIONS, model=user_models.scale), "built-in models"),
        (lambda: data.poolreg.attribute(**OPTIONS, interval="bca"), "posterior"),
        (lambda: fit.regional_return_level(100), "whole region"),
        (lambda: fit.return_level(100, location="S1"), "target alone"),
        (data.poolreg.fit(covariate="gistemp").plot_weights, "Only partial"),
    ):
        with pytest.raises(poolreg.InputError, match=message):
            call()
