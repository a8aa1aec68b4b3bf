import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import kstest, norm

import esmval_poolreg as poolreg
from esmval_poolreg.analysis.study import rates
from esmval_poolreg.analysis.study.resumable_run import run_study
from esmval_poolreg.analysis.study.truth import MARGINS, Truth
from esmval_poolreg.options.study import DRIFTING, NULL, StudyDesign
from tests.cli.test_commands import run

SMALL = {"grid": [2, 2, 2, 1.25], "target": 1, "scenarios": [[4]], "n_resamples": 39, "samples": 10}
SMALL |= {
    "null_samples": 10,
    "c_mu": [0, 12],
    "c_sigma": 1,
    "c_gamma": 0,
    "c_alpha": 0,
    "intervals": False,
}


def test_the_default_design_is_the_papers():
    design = StudyDesign.create({})
    truth = Truth.of(design)
    assert sum(map(bool, design.counts().values())) == 1 + 448
    assert truth.level(np.array(design.parameters)) == pytest.approx(55.87, abs=0.005)
    np.testing.assert_array_equal(truth.places[9], [2, 2.5])
    assert 2 * norm.cdf(np.sqrt(truth.structure[0, 4] / 2)) == pytest.approx(
        2 * norm.cdf(np.sqrt(1.25**2 * 0.4 / 0.32) / 2)
    )


@pytest.mark.parametrize("dependence", ["gaussian,5,1", "brown-resnick,3,1", "schlather,0.1,3,1"])
def test_draws_have_the_designs_margins_and_gaps(dependence):
    truth = Truth.of(StudyDesign.create(SMALL | {"dependence": dependence, "gaps": 0.2}))
    rng = np.random.default_rng(0)
    x = np.array([truth.draw((1, 3.0, 1.3, 0.1, -1.0), rng) for _ in range(40)])
    assert (np.isnan(x).sum(axis=2) == 15).all()
    for row, parameters in ((0, [20, 5.5, 0.1, 1.5]), (3, [23, 7.15, 0.2, 0.5])):
        gumbel = MARGINS.gev(np.array(parameters), truth.covariates).to_gumbel(x[:, row])
        assert kstest(gumbel[np.isfinite(gumbel)], "gumbel_r").pvalue > 0.001


def test_a_study_resumes_to_the_same_result_and_refuses_another_design(tmp_path):
    whole = run_study(StudyDesign.create(SMALL | {"null_samples": 20}), tmp_path / "whole")
    run_study(StudyDesign.create(SMALL), tmp_path / "resumed")
    earlier = {path: path.stat().st_mtime_ns for path in (tmp_path / "resumed").rglob("*.npz")}
    xr.testing.assert_identical(
        run_study(StudyDesign.create(SMALL | {"null_samples": 20}), tmp_path / "resumed"), whole
    )
    assert len(earlier) == 2
    assert earlier == {path: path.stat().st_mtime_ns for path in earlier}
    with pytest.raises(poolreg.InputError, match="other n_years"):
        run_study(StudyDesign.create(SMALL | {"n_years": 50}), tmp_path / "resumed")


def test_the_drifting_world_has_its_spreads_and_range():
    truth, rng = Truth.of(StudyDesign.create({})), np.random.default_rng(0)
    mu, sigma, gamma, alpha = np.array([truth.margins(DRIFTING, rng) for _ in range(3000)]).T
    traits = np.array([np.log(mu), np.log(sigma / mu), gamma, alpha / mu])
    np.testing.assert_allclose(traits.std(axis=(1, 2)), [0.15, 0.08, 0.03, 0.03], rtol=0.04)
    assert np.corrcoef(gamma[0], gamma[1])[0, 1] == pytest.approx(np.exp(-2 / 4), abs=0.04)


def test_rates_of_a_hand_made_study():
    p = [[np.nan, 0.001, 0.5, 0.001], [np.nan, 0.5, 0.5, 0.09]]
    study = xr.Dataset(
        {
            "p_global": ("sample", [0.01, 0.5]),
            "p_value": (("sample", "procedure", "location"), np.array(p)[:, None]),
            "deviating": (("sample", "location"), [[False, False, False, True]] * 2),
            "level_error": (("sample", "pooling"), [[1.0], [-3.0]]),
            "interval_error": (
                ("sample", "estimator", "quantity", "bound"),
                np.reshape([1, -1, 3, 3, 2, 8], (2, 1, 1, 3)),
            ),
        },
        {"procedure": ["b2"], "pooling": ["all"], "estimator": ["partial"]}
        | {"quantity": ["level"], "bound": ["estimate", "lower", "upper"]}
        | {
            name: ("sample", [value] * 2)
            for name, value in zip(rates.CASE_NAMES, NULL, strict=True)
        },
        {"significance": 0.1},
    )
    means = rates.means(rates.by_sample(study), []).set_index(["measure", "method"])["mean"]
    expected = {
        ("fdr", "b2 bh"): 25,
        ("fwer", "b2 bh"): 50,
        ("power", "b2 bh"): 50,
        ("power", "b2 none"): 100,
        ("level", "b2 none"): 25,
        ("rejections", "b1"): 50,
        ("mse", "all"): 5,
        ("level coverage", "partial"): 50,
        ("level width", "partial"): 5,
    }
    assert {key: means[key] for key in expected} == expected


def test_the_command_with_a_users_design(tmp_path):
    (tmp_path / "design.yml").write_text(str(SMALL))
    assert "scenario 1" in run(
        "study",
        "--design",
        tmp_path / "design.yml",
        "--seed",
        1,
        "--intervals",
        "--drifting-samples",
        3,
        "--output",
        tmp_path,
    )
    means = pd.read_csv(tmp_path / "summary.csv", index_col=[0, 1, 2])["mean"].sort_index()
    assert means[1, "power", "b2 none"] == means[1, "rejections", "b1"] == 100
    assert {(-1, "ratio coverage", "bh"), (1, "mse", "partial")} <= set(means.index)
    assert {"power.png", "level_errors.png", "study.nc"} <= {
        path.name for path in tmp_path.iterdir()
    }
    assert "from 1 to 4" in run("study", "--grid", "2,2,1,1", "--output", tmp_path / "b", status=2)
