import json
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, RepeatedKFold

import squeezy
from squeezy._io import model_file
from squeezy._io.plain_data import decode, encode

ESTIMATORS = {
    "gaussian": "SqueezyRegressor",
    "binomial": "SqueezyClassifier",
    "poisson": "SqueezyPoisson",
    "cox": "SqueezyCox",
}


def assert_same(ours, theirs):
    assert type(ours) is type(theirs) or np.isscalar(theirs)
    if isinstance(theirs, pd.DataFrame):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    elif isinstance(theirs, pd.Series):
        pd.testing.assert_series_equal(ours, theirs, check_exact=True)
    else:
        np.testing.assert_equal(ours, theirs)


@pytest.fixture
def saved(tmp_path, reference):
    model = squeezy.SqueezyRegressor().fit(reference.X[:, :9], reference.y["gaussian"])
    squeezy.save(model, tmp_path / "model.json")
    return tmp_path / "model.json"


@pytest.mark.parametrize("family", ESTIMATORS)
@pytest.mark.parametrize("with_codata", [False, True])
def test_loaded_model_is_identical(tmp_path, reference, family, with_codata):
    X, y = pd.DataFrame(reference.X).add_prefix("é"), reference.y[family]
    if family == "binomial":
        y = np.where(X.iloc[:, 1:4].sum(axis=1) > 0, "yes", "no")
    about = reference.features.set_axis(X.columns)
    model = getattr(squeezy, ESTIMATORS[family])(
        groups=about["group"],
        codata=about[["score"]] if with_codata else None,
        unpenalized=["é0"],
        cv=KFold(3, shuffle=True, random_state=1),
    ).fit(X, y)
    squeezy.save(model, tmp_path / "m.json")
    json.loads((tmp_path / "m.json").read_text(), parse_constant=pytest.fail)  # strict JSON
    loaded = squeezy.load(tmp_path / "m.json")
    assert np.count_nonzero(model.coef_) > 1
    assert vars(loaded).keys() == vars(model).keys()
    for name in vars(model).keys() - {"cv"}:
        assert_same(getattr(loaded, name), getattr(model, name))
    for method in ("predict", "predict_proba", "predict_survival_function"):
        if hasattr(model, method):
            assert_same(getattr(loaded, method)(X), getattr(model, method)(X))
    assert_same(loaded.summary(), model.summary())
    assert_same(loaded.refit(X, y, l1_ratio=1).coef_, model.refit(X, y, l1_ratio=1).coef_)
    assert_same(clone(loaded).fit(X, y).coef_, model.coef_)


@pytest.mark.parametrize(
    "value",
    [
        np.array([[0.1, np.inf], [-np.inf, np.nan]]),
        np.array(["a", "inf"]),
        np.array([1, "a", None], dtype=object),
        np.array([True, False]),
        {"type": [1, (2, np.inf)], 3: None},
        pd.Series(pd.qcut(np.arange(6), 2), list("abcdef"), name="bins"),
        pd.DataFrame({"a": pd.Categorical(["x", None]), "b": [1.5, np.nan], "c": ["u", "v"]}),
    ],
)
def test_plain_data_survives_strict_json(value):
    assert_same(decode(json.loads(json.dumps(encode(value), allow_nan=False))), value)


def test_splitters_keep_their_settings():
    splitter = RepeatedKFold(n_splits=3, n_repeats=2, random_state=5)
    assert repr(decode(encode(splitter))) == repr(splitter)


def test_parameter_that_is_no_plain_data_is_reported(saved):
    model = squeezy.load(saved).set_params(random_state=np.random.RandomState(0))
    with pytest.warns(UserWarning, match="random_state is not saved"):
        squeezy.save(model, saved)
    assert_same(squeezy.load(saved).coef_, model.coef_)


def test_failed_save_keeps_the_earlier_file(saved):
    before = saved.read_bytes()
    with pytest.raises(NotFittedError):
        squeezy.save(squeezy.SqueezyRegressor(), saved)
    assert saved.read_bytes() == before


def test_reformatted_file_opens(saved):
    expected = squeezy.load(saved).coef_
    saved.write_text(json.dumps(json.loads(saved.read_text()), indent=4, sort_keys=True), "utf-16")
    assert_same(squeezy.load(saved).coef_, expected)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "not valid JSON"),
        (lambda text: pickle.dumps({}), "not valid JSON"),
        (lambda text: b"[" * 100_000, "not valid JSON"),
        (lambda text: b"[1]", "no squeezy model file"),
        (lambda text: text.replace(b'"version": 3', b'"version": 4'), "newer squeezy.*Upgrade"),
        (lambda text: text.replace(b'"version": 3', b'"version": "x"'), "damaged"),
        (lambda text: text.replace(b"7", b"8"), "checksum"),
    ],
)
def test_damaged_or_newer_file(saved, spoil, message):
    saved.write_bytes(spoil(saved.read_bytes()))
    with pytest.raises(ValueError, match=message):
        squeezy.load(saved)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.update(estimator="load"), "no estimator"),
        (lambda file: file["fitted"].pop("coef_"), "coef_"),
        (lambda file: file["fitted"].update(n_features_in_=3), "numbers of coefficients"),
        (lambda file: file["fitted"].update(predict=1), "no fitted attribute"),
        (lambda file: file["fitted"].update(__class__=1), "no fitted attribute"),
        (lambda file: file["fitted"]["coef_"].update(data=["nan"] * 9), "not finite"),
        (lambda file: file["parameters"].update(cv={"type": "splitter", "name": "x"}), "damaged"),
        (lambda file: file.update(inputs={"classes": 3}), "malformed"),
    ],
)
def test_content_is_validated_beyond_the_checksum(saved, change, message):
    document = json.loads(saved.read_text())
    change(document)
    document["sha256"] = model_file._checksum(json.dumps(document))
    saved.write_text(json.dumps(document))
    with pytest.raises(ValueError, match=message):
        squeezy.load(saved)
