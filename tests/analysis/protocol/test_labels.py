"""Labelled things pair by label: the order of no list changes a result."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import esmval_poolreg as poolreg
from tests import samples

pytestmark = pytest.mark.filterwarnings("ignore::esmval_poolreg.PoolregWarning")
LABELS = ["r1i1p1f1", "r2i1p1f1", "r10i1p1f1"]
OPTIONS = {"return_period": 20, "n_resamples": 20, "threads": 1, "interval": "percentile"}
INDEX = pd.Index(LABELS, name="member_id")
GMST = xr.concat([rate * samples.warming() for rate in (0.5, 1.0, 1.8)], INDEX).rename("gmst")
NOISE = xr.concat([samples.stations(1, seed=i, model="stationary") for i in range(3)], INDEX)
RAIN = (NOISE * np.exp(0.2 * GMST)).rename("pr").assign_attrs(units="mm")
ORDERS = st.permutations(range(3))


def by_attribute(member):
    label = member.member_id.item()
    return member.drop_vars("member_id").to_dataset().assign_attrs(variant_label=label)


def as_tas(member):
    """A yearly global mean temperature, as in a model's own file."""
    time = pd.to_datetime([f"{year}-07-01" for year in member.year.values])
    tas = member.rename(year="time").assign_coords(time=time).rename("tas")
    return by_attribute(tas.assign_attrs(units="K"))


def ratio(models, covariates):
    ensemble = poolreg.wrap(models).attribute(covariate=covariates, **OPTIONS)
    assert list(ensemble) == ["M"], ensemble.failures
    return float(ensemble["M"].to_dataset().probability_ratio[0])


@pytest.fixture(scope="module")
def expected():
    """Each member beside its own GMST, with no label that could be used."""
    rain, gmst = ([one.drop_vars("member_id") for one in own] for own in (RAIN, GMST))
    right = ratio({"M": rain}, {"M": gmst})
    assert not np.isclose(ratio({"M": rain}, {"M": gmst[::-1]}), right, rtol=0.05)
    return right


@settings(max_examples=12)
@given(
    ours=ORDERS, theirs=ORDERS, forms=st.tuples(*[st.sampled_from(["array", "list", "file"])] * 2)
)
def test_the_order_of_members_changes_nothing(expected, ours, theirs, forms):
    rain, gmst = RAIN[list(ours)], GMST[list(theirs)]
    data = {"array": rain, "list": list(rain), "file": list(map(by_attribute, rain))}[forms[0]]
    files = {"source": list(map(as_tas, gmst)), "smooth": False}
    covariate = {"array": gmst, "list": list(gmst), "file": files}[forms[1]]
    assert ratio({"M": data}, {"M": covariate}) == pytest.approx(expected, rel=1e-5)


@settings(max_examples=4)
@given(ours=ORDERS, theirs=ORDERS)
def test_the_order_of_models_changes_nothing(ours, theirs):
    def totals(ours, theirs):
        return (
            poolreg.attribute(
                {"obs": samples.stations(1, seed=9)},
                {LABELS[i][:3]: RAIN[i] for i in ours},
                covariate=samples.warming(),
                model_covariate={LABELS[i][:3]: GMST[i] for i in theirs},
                include="*",
                **OPTIONS,
            )
            .to_dataframe()
            .sort_index()
        )

    pd.testing.assert_frame_equal(totals(ours, theirs), totals(range(3), range(3)))


def test_listed_files_pair_by_the_labels_in_them(expected, tmp_path):
    for label in LABELS:
        by_attribute(RAIN.sel(member_id=label)).to_netcdf(tmp_path / f"pr_{label}.nc")
        as_tas(GMST.sel(member_id=label)).to_netcdf(tmp_path / f"tas_{label}.nc")
    study = poolreg.attribute(
        {"obs": samples.stations(1, seed=9)},
        {"M": [tmp_path / f"pr_{label}.nc" for label in LABELS]},
        covariate=samples.warming(),
        model_covariate={"M": [tmp_path / f"tas_{label}.nc" for label in LABELS[::-1]]},
        per_dataset={"M": {"smooth": False}},
        **OPTIONS,
    )
    assert study.to_dataframe().probability_ratio["M"] == pytest.approx(expected, rel=1e-5)


def test_an_index_is_detrended_on_its_own_members_gmst():
    noise = xr.DataArray(np.random.default_rng(1).normal(size=GMST.shape), GMST.coords)
    members = list(noise + 3 * GMST)
    straight, crossed = (poolreg.index(members, detrend=own) for own in (GMST, list(GMST)[::-1]))
    np.testing.assert_allclose(straight, crossed)
    assert np.abs(xr.corr(straight[2], GMST[2])) < 1e-9


def test_members_without_a_partner_are_never_paired_in_silence():
    others = [GMST[0], GMST[1].assign_coords(member_id="r7i1p1f1")]
    for rain, code in ((RAIN[:2], "unlike-members"), (RAIN, "dataset-left-out")):
        found = poolreg.wrap({"M": list(rain)}).attribute(covariate={"M": others}, **OPTIONS)
        assert code in [own.code for own in found["M"].findings if own.level == "warning"]


def test_a_single_member_finds_its_gmst_among_all():
    assert ratio({"M": RAIN[2]}, {"M": GMST}) == ratio({"M": RAIN[2]}, {"M": GMST[2]})


def test_a_gmst_may_have_a_dimension_of_one(expected):
    longer = GMST.expand_dims(dcpp_init_year=[np.nan])
    for gmst in (longer, longer.to_dataset()):
        assert ratio({"M": RAIN}, {"M": gmst}) == pytest.approx(expected, rel=1e-5)


def tree(values, path, scenarios=("ssp585",)):
    periods = {"historical": slice(None, 2004)} | dict.fromkeys(scenarios, slice(2005, None))
    return xr.DataTree.from_dict(
        {
            path.format(member=label, exp=exp): values.sel(
                member_id=label, year=years, drop=True
            ).to_dataset()
            for label in LABELS
            for exp, years in (periods if "{exp}" in path else {"": slice(None)}).items()
        }
    )


@pytest.mark.parametrize("path", ["M/{member}", "M/{exp}/{member}", "{exp}/M/{member}"])
def test_a_trees_members_and_experiments_are_one_model(expected, path):
    rain = tree(RAIN, path)
    for gmst in (tree(GMST, path), tree(GMST, "M/{member}"), {"M": GMST}):
        assert ratio(rain, gmst) == pytest.approx(expected, rel=1e-5)
    observed = {"obs": samples.stations(1, seed=9)}
    study = poolreg.attribute(
        observed, rain, covariate=samples.warming(), model_covariate=tree(GMST, path), **OPTIONS
    )
    assert study.to_dataframe().probability_ratio["M"] == pytest.approx(expected, rel=1e-5)


def test_each_scenario_of_a_tree_continues_the_past_and_counts_once():
    trees = [tree(own, "M/{exp}/{member}", ["ssp245", "ssp585"]) for own in (RAIN, GMST)]
    study = poolreg.attribute(
        {"obs": samples.stations(1, seed=9)},
        trees[0],
        covariate=samples.warming(),
        model_covariate=trees[1],
        include="*",
        **OPTIONS,
    )
    assert study.to_dataframe().used[["M/ssp245", "M/ssp585"]].tolist() == [True, False]
    assert study.results["M/ssp585"].to_dataset().first_year == 1950


def test_other_levels_of_a_tree_are_models():
    models, gmst = (
        xr.DataTree.from_dict({f"CMIP6/{name}": own[i].to_dataset() for i, name in enumerate("AB")})
        for own in (RAIN, GMST)
    )
    assert list(models.poolreg.attribute(covariate=gmst, **OPTIONS)) == ["CMIP6/A", "CMIP6/B"]


def test_anomalies_from_two_baselines_are_not_joined():
    parts = {"historical": slice(None, "2004"), "ssp585": slice("2005", None)}
    tas = as_tas(GMST[0] + 287)
    gmst = {f"M/{exp}": poolreg.gmst(tas.sel(time=years)) for exp, years in parts.items()}
    models = tree(RAIN, "M/{exp}/{member}")
    models["N"], gmst["N"] = RAIN[1].to_dataset(), GMST[1]
    ensemble = models.poolreg.attribute(covariate=gmst, **OPTIONS)
    assert (list(ensemble), list(ensemble.failures)) == (["N"], ["M"])
    assert list(study_of(models, gmst).results) == ["obs", "N"]


def study_of(models, gmst, observations=None):
    observations = observations or {"obs": samples.stations(1, seed=9)}
    return poolreg.attribute(
        observations, models, covariate=samples.warming(), model_covariate=gmst, **OPTIONS
    )


def warned(result):
    return {finding.code for finding in result.findings if finding.level == "warning"}


@pytest.mark.parametrize("names", [("run1", "run2"), ("M/r1i1p1f1", "M/r2i1p1f1")], ids=str)
def test_a_mappings_dataset_takes_no_others_gmst(names):
    models, gmst = dict(zip(names, RAIN, strict=False)), {names[0]: GMST[0]}
    assert list(poolreg.wrap(models).attribute(covariate=gmst, **OPTIONS).failures) == [names[1]]
    assert list(study_of(models, gmst).results) == ["obs", names[0]]


def test_a_trees_member_without_its_gmst_is_left_out():
    gmst = {"M/r1i1p1f1": GMST[0]}
    for found in (
        tree(RAIN, "M/{member}").poolreg.attribute(covariate=gmst, **OPTIONS)["M"],
        study_of(tree(RAIN, "M/{member}"), gmst).results["M"],
    ):
        assert "dataset-left-out" in warned(found)
        assert found.to_dataset().n_members == 1


def test_a_members_number_is_no_place_in_a_list(expected):
    rain = [one.drop_vars("member_id").assign_coords(number=2 - i) for i, one in enumerate(RAIN)]
    gmst = [one.drop_vars("member_id") for one in GMST]
    assert ratio({"M": rain}, {"M": gmst}) == pytest.approx(expected, rel=1e-5)


def test_runs_with_one_label_pair_by_their_experiments(expected):
    def as_run(dataset, i):
        return dataset.assign_attrs(variant_label="r1i1p1f1", experiment_id=f"ssp{i}")

    rain = [as_run(by_attribute(one), i) for i, one in enumerate(RAIN)]
    files = {"source": [as_run(as_tas(GMST[i]), i) for i in (2, 0, 1)], "smooth": False}
    assert ratio({"M": rain}, {"M": files}) == pytest.approx(expected, rel=1e-5)


def test_listed_tables_pair_by_the_labels_in_their_names(expected, tmp_path):
    for label in LABELS:
        RAIN.sel(member_id=label, drop=True).to_netcdf(tmp_path / f"pr_{label}.nc")
        GMST.sel(member_id=label).to_series().to_csv(tmp_path / f"gmst_{label}.csv")
    rain = [tmp_path / f"pr_{label}.nc" for label in LABELS]
    found = study_of({"M": rain}, {"M": sorted(tmp_path.glob("gmst_*"))})
    assert found.to_dataframe().probability_ratio["M"] == pytest.approx(expected, rel=1e-5)
    crossed = study_of({"M": rain[0]}, {"M": tmp_path / "gmst_r2i1p1f1.csv"})
    assert "unlike-members" in warned(crossed.results["M"])


def test_leaves_are_grouped_by_the_model_that_they_name(expected):
    def leaves(values):
        periods = {
            "CMIP": ("historical", slice(None, 2004)),
            "Future": ("ssp585", slice(2005, None)),
        }
        return xr.DataTree.from_dict(
            {
                f"{activity}/{i}": by_attribute(one.sel(year=years)).assign_attrs(
                    source_id="M", experiment_id=experiment
                )
                for i, one in enumerate(values)
                for activity, (experiment, years) in periods.items()
            }
        )

    for gmst in (leaves(GMST), tree(GMST, "M/{member}"), {"M": GMST}):
        assert ratio(leaves(RAIN), gmst) == pytest.approx(expected, rel=1e-5)


def test_no_leaf_is_lost_to_a_namesake():
    leaves = {f"M_{i}": by_attribute(RAIN[i]).assign_attrs(source_id="M") for i in (0, 1)}
    leaves["M"] = RAIN[2].to_dataset()
    with pytest.raises(poolreg.InputError) as caught:
        ratio(xr.DataTree.from_dict(leaves), {"M": GMST})
    assert caught.value.code == "same-name"


def test_leaves_of_other_models_or_of_observations_stay_apart():
    def leaves(values, stem):
        named = {f"{stem}{i}": values[i].drop_vars("member_id").to_dataset() for i in (1, 2)}
        return {path: own.assign_attrs(source_id=path[-1]) for path, own in named.items()}

    for stem in ("ENS", "group/run"):
        models, gmst = (xr.DataTree.from_dict(leaves(own, stem)) for own in (RAIN, GMST))
        assert list(models.poolreg.attribute(covariate=gmst, **OPTIONS)) == [f"{stem}1", f"{stem}2"]
    observations = xr.DataTree.from_dict({f"gauge/r{i}": RAIN[i].to_dataset() for i in (1, 2)})
    assert list(study_of(None, None, observations).results) == ["gauge/r1", "gauge/r2"]


def test_members_with_other_blocks_are_refused_in_any_order():
    daily = samples.daily_series("1990", "2019-12-31")
    members = [daily.poolreg.block_maxima(window=window) for window in (1, 3)]
    for order in (members, members[::-1]):
        with pytest.raises(poolreg.InputError) as caught:
            poolreg.attribute({"obs": order}, covariate=samples.warming(), **OPTIONS)
        assert caught.value.code == "cannot-join"
