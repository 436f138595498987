import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import ESTIMATORS, FAMILIES

from squeezy import SqueezyRegressor


@pytest.fixture(scope="module")
def study():
    """Log variance is U-shaped in `score`, raised for one `kind`, and unrelated to `noise`."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "score": rng.uniform(-1, 1, 300),
            "kind": rng.choice(["coding", "other"], 300),
            "noise": rng.random(300),
        },
        index=[f"g{j}" for j in range(300)],
    )
    log_variance = 4 * table["score"] ** 2 + 2 * (table["kind"] == "coding")
    X = pd.DataFrame(rng.normal(size=(250, 300)), columns=table.index)
    y = X @ rng.normal(0, np.exp(log_variance / 2)) + rng.normal(size=250)
    return X, y, table, log_variance


@pytest.mark.parametrize("shrink", ["auto", None])
def test_each_source_gets_its_own_effect(study, shrink):
    X, y, table, log_variance = study
    model = SqueezyRegressor(codata=table, shrink=shrink).fit(X, y)
    assert np.corrcoef(np.log(model.feature_variances_), log_variance)[0, 1] > 0.85
    effects = dict(list(model.codata_effects_.groupby("source")))
    assert -effects["kind"]["effect"].diff().iloc[1] == pytest.approx(2, abs=0.7)
    ends_and_middle = np.interp(
        [-0.9, 0, 0.9], effects["score"]["value"], effects["score"]["effect"]
    )
    assert min(ends_and_middle[[0, 2]]) > ends_and_middle[1] + 1.5
    assert (effects["noise"]["lower"] * effects["noise"]["upper"] < 0).mean() > 0.7


def test_the_reported_effects_add_up_to_the_variances(study):
    X, y, table, _ = study
    table = table[["score", "kind"]].assign(score=table["score"].round(1))
    table.iloc[:30] = None
    model = SqueezyRegressor(codata=table, groups=np.arange(300) % 2).fit(X, y)
    effects = model.codata_effects_.set_index("source")
    kind = effects.loc["kind"].set_index("level")["effect"]
    score = effects.loc["score"].set_index("value")["effect"]
    total = score[table["score"]].to_numpy() + kind[table["kind"].fillna("(missing)")].to_numpy()
    assert_allclose(
        model.feature_variances_, model.group_variances_[np.arange(300) % 2] * np.exp(total)
    )
    assert list(model.shrinkage_) == ["groups", "codata:score", "codata:kind"]


@pytest.mark.parametrize("family", FAMILIES)
def test_p_values_and_their_logarithms_give_the_same_fit(reference, family):
    p_values = reference.features["score"].rank().to_numpy() ** -60.0
    p_values[[0, 1]] = 0, np.nan
    with np.errstate(divide="ignore"):
        fits = [
            ESTIMATORS[family](codata=values, l1_ratio=0.1, recalibrate=False).fit(
                reference.X, reference.y[family]
            )
            for values in (p_values, -np.log10(p_values))
        ]
    assert fits[0].coef_.any()
    assert_allclose(fits[0].coef_, fits[1].coef_, atol=1e-6)


def test_rows_are_matched_by_name_and_absent_features_count_as_missing(study):
    X, y, table, _ = study
    X = X.assign(age=np.arange(250))
    masked = table.copy()
    masked.iloc[:20] = None
    shuffled = table.iloc[20:].sample(frac=1, random_state=0)
    shuffled.loc["unmeasured"] = 5.0, "other", 0.1
    fits = [
        SqueezyRegressor(codata=codata, unpenalized="age").fit(X, y).coef_
        for codata in (masked, shuffled, masked.to_numpy())
    ]
    assert_allclose(fits[1], fits[0], atol=1e-8)
    assert_allclose(fits[2], fits[0], atol=1e-8)


def test_a_constant_source_has_no_effect(study):
    X, y, _, _ = study
    model = SqueezyRegressor(codata=np.ones(300), shrink=None).fit(X, y)
    assert model.codata_effects_["effect"].tolist() == [0]
    assert_allclose(model.coef_, SqueezyRegressor().fit(X, y).coef_, atol=1e-2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.to_numpy()[:5], "codata has 5 entries"),
        (lambda table: table.rename(index=str.upper), "matches no penalised feature"),
        (lambda table: pd.concat([table, table[:1]]), "several rows for 'g0'"),
        (lambda table: table.astype(str), "'score' has 300 categories"),
        (lambda table: table.assign(noise=np.nan), "'noise' has no value"),
        (lambda table: table[[]], "at least one column"),
        (lambda table: "scores.csv", "must be a table"),
    ],
)
def test_bad_codata_is_explained(study, change, message):
    X, y, table, _ = study
    with pytest.raises(ValueError, match=message):
        SqueezyRegressor(codata=change(table)).fit(X, y)
