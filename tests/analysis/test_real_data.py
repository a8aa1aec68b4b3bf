"""Third-party data, which is read in place."""

import json

import numpy as np
import pytest

import esmval_poolreg as poolreg
from tests.analysis.homogeneity.test_select import assert_within_monte_carlo_error


@pytest.fixture(scope="module")
def paper_gmst(real_data):
    return poolreg.gmst(real_data / "gmst" / "paper_gmst_smoothed.csv")


@pytest.fixture(scope="module")
def swiss(real_data):
    return poolreg.read(real_data / "swiss_rain_maxima.csv", real_data / "swiss_rain_locations.csv")


@pytest.fixture(scope="module")
def example(real_data):
    stem = real_data / "findpoolreg_example"
    return poolreg.read(f"{stem}_maxima.csv", f"{stem}_locations.csv")


def test_findpoolregs_published_example(example, paper_gmst):
    selection = example.poolreg.select(target=5, covariate=paper_gmst)
    published = [16.6, 66.5, 31.4, 2.63, np.nan, 18.8, 6.71, 6.72, 17.5]
    np.testing.assert_allclose(selection.to_dataset().statistic, published, rtol=0.04)
    assert selection.pooled == [4, 5, 7, 8]


def test_twelve_swiss_stations(real_data, swiss, paper_gmst):
    theirs = json.loads((real_data.parent / "reference" / "swiss12_r.json").read_text())
    labels = [pair["location"] for pair in theirs["pairs"]]
    found = swiss.poolreg.select(target="S01", locations=labels, covariate=paper_gmst).to_dataset()
    pairs = found.sel(location=labels)
    for key, tolerance in (("statistic_equal_formula", 0.002), ("statistic_equal", 0.04)):
        np.testing.assert_allclose(
            pairs.statistic, [p[key] for p in theirs["pairs"]], rtol=tolerance
        )
    assert_within_monte_carlo_error(pairs.p_value, [p["p_max_stable"] for p in theirs["pairs"]])
    assert found.dependence_model == "brown-resnick"
    assert json.loads(found.dependence_parameters) == pytest.approx(theirs["parameters"], rel=0.02)


def test_all_swiss_stations(swiss, paper_gmst):
    found = swiss.poolreg.select(target="S01", covariate=paper_gmst).to_dataset()
    assert found.n_hypotheses == 78
    assert found.status.sel(location=["S15", "S57"]).values.tolist() == ["pooled", "rejected"]


def test_trentino_from_daily_values_with_gaps(real_data):
    daily = poolreg.read(real_data / "trentino_pr_daily.nc")
    found = daily.poolreg.select(target="T0129", covariate="gistemp").to_dataset()
    complete = daily.pr.notnull().compute().groupby("time.year").mean() >= 0.9
    np.testing.assert_array_equal(found.n_years, complete.sum("year"))
    assert set(found.status.values) == {"target", "pooled", "rejected", "too few years"}
    np.testing.assert_array_equal(found.status == "too few years", found.n_years < found.min_years)


def test_a_360_day_file_with_a_stray_variable(real_data):
    daily = poolreg.read(real_data / "pr_day_HadGEM2-CC_360day_2095.nc")
    np.testing.assert_allclose(
        daily.poolreg.block_maxima().pr[0], daily.pr.max("time") * 86400, rtol=1e-6
    )


def test_findpoolregs_published_regional_values(example, paper_gmst):
    fit = example.poolreg.fit(covariate=paper_gmst, locations=[4, 5, 7, 8])
    assert fit.return_level(100, gmst=0.925) == pytest.approx(47.9, abs=0.1)
    # They counted exceedances in 10,000 draws, so compare probabilities, within two errors.
    for level, period in ((47.9, 32), (54.9, 100)):
        ours = 1 / fit.regional_return_period(level, gmst=0.925)
        assert abs(ours - 1 / period) < 2 * np.sqrt(ours * (1 - ours) / 10_000)


@pytest.mark.parametrize(
    ("variable", "options"), [("pr", {}), ("tasmax", {"model": "shift", "hypothesis": "scaling"})]
)
def test_the_real_chain(real_data, variable, options):
    stations, gridded, model = (
        poolreg.read(real_data / f"{name}.nc")
        for name in ("ahccd_1950-2013", "nrcan_1950-2013", "CanESM2_1950-2100")
    )
    selection = stations.poolreg.select(
        variable, target="Vancouver", covariate="gistemp", **options
    )
    assert selection.pooled == ["Vancouver", "Amos"]
    observed = [
        data.poolreg.attribute(covariate="gistemp", selection=selection, event_year=2009)
        for data in (stations, gridded)
    ]
    assert observed[1].to_dataset().units == observed[0].to_dataset().units
    own_gmst = poolreg.gmst(real_data / "gmst" / "cmip5_smoothed-gsat_CanESM2_rcp85_r1.dat")
    modelled = model.poolreg.apply(selection).poolreg.attribute(
        covariate=own_gmst, observed=observed[0], name="CanESM2"
    )
    table = poolreg.synthesize(observed, [modelled], include=["CanESM2"]).to_dataframe()
    totals = table.intensity_change[["Observations", "Synthesis", "Models"]]
    assert totals.is_monotonic_increasing or totals.is_monotonic_decreasing
    assert variable == "pr" or table.intensity_change_lower["Synthesis"] > 0
