"""The model file: versioned JSON that every later release opens. See docs/file-formats.md."""

import hashlib
import json
import os
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import squeezy
from squeezy._base import (
    BaseSqueezy,
    as_effects,
    exposure_position_of,
    family_of,
    normalization_of,
    result_of,
)
from squeezy._io.atomic import atomic_path
from squeezy._io.formats.text import read_bytes
from squeezy._io.options import FileName
from squeezy._io.plain_data import decode_values, encode, encode_values
from squeezy._io.recipe import Recipe
from squeezy._math.families import FAMILIES
from squeezy._model.normalization import METHODS
from squeezy._model.result import Result

FORMAT = "squeezy-model"
VERSION = 3

_ESTIMATORS = list(dict.fromkeys(family.estimator for family in FAMILIES.values()))
_FROM_SKLEARN = ("n_features_in_", "feature_names_in_", "classes_")


class ModelFileError(ValueError):
    """The file is no model file, is damaged, or comes from a newer release."""


def save(model: BaseSqueezy, path: FileName) -> None:
    """Write a fitted estimator to a JSON file that every later release opens.

    A parameter that JSON cannot hold, such as a custom splitter or a random generator, is left
    out with a warning. Predictions do not depend on it.

    Parameters
    ----------
    model : SqueezyRegressor, SqueezyClassifier, SqueezyPoisson or SqueezyCox
        The fitted estimator.
    path : str or path-like
        The file to write. Missing folders are made, and an earlier file is replaced only on
        success.

    Raises
    ------
    TypeError
        If `model` is of any other class, such as a subclass or a pipeline.

    See Also
    --------
    load : Read the file.

    Examples
    --------
    >>> import squeezy
    >>> from squeezy.datasets import simulate
    >>> data = simulate(n=40, p=20, random_state=0)
    >>> model = squeezy.SqueezyRegressor(groups=data.groups).fit(data.X, data.y)
    >>> squeezy.save(model, "model.json")
    >>> squeezy.load("model.json").coef_.shape
    (20,)
    """
    text = model_text(model)
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def load(path: FileName) -> BaseSqueezy:
    """Read a fitted estimator from a model file. Nothing in the file is executed.

    Parameters
    ----------
    path : str or path-like
        A file that `save` wrote, or the folder that ``squeezy fit`` wrote.

    Returns
    -------
    SqueezyRegressor, SqueezyClassifier, SqueezyPoisson or SqueezyCox
        The estimator, whose predictions are identical to those of the one that was saved.

    Raises
    ------
    ValueError
        If the file is no model file, is damaged, or has the format of a newer release.

    See Also
    --------
    save : Write the file.

    Examples
    --------
    >>> import numpy as np
    >>> import squeezy
    >>> from squeezy.datasets import simulate
    >>> data = simulate(n=40, p=20, random_state=0)
    >>> model = squeezy.SqueezyRegressor(groups=data.groups).fit(data.X, data.y)
    >>> squeezy.save(model, "model.json")
    >>> loaded = squeezy.load("model.json")
    >>> np.array_equal(loaded.predict(data.X_test), model.predict(data.X_test))
    True
    """
    model, _ = load_with_recipe(path)
    return model


def model_text(model: BaseSqueezy, recipe: Recipe | None = None) -> str:
    """The content of the model's file."""
    estimator = type(model).__name__
    if estimator not in _ESTIMATORS:
        raise TypeError(f"Only {', '.join(_ESTIMATORS)} can be saved, not a {estimator}.")
    fitted = {name: getattr(model, name) for name in _FROM_SKLEARN if hasattr(model, name)}
    fitted |= result_of(model).attributes()
    fitted["group_names_"] = _storable_labels(fitted["group_names_"])
    parameters = model.get_params(deep=False)
    parameters["prior_effects"] = as_effects(model.prior_effects)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "squeezy": squeezy.__version__,
        "estimator": estimator,
        "inputs": None if recipe is None else encode_values(asdict(recipe)),
        "parameters": _encode_parameters(parameters),
        "fitted": encode_values(fitted),
    }
    document["sha256"] = _checksum(json.dumps(document))
    entries = (f" {json.dumps(key)}: {_section(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _section(value: Any) -> str:
    """JSON with a line for each entry."""
    if not isinstance(value, dict):
        return json.dumps(value)
    lines = (f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in value.items())
    return "{\n" + ",\n".join(lines) + "\n }"


def _storable_labels(labels: np.ndarray) -> np.ndarray:
    try:
        encode(labels)
    except TypeError as error:
        warnings.warn(f"The group labels are saved as text: {error}.", stacklevel=4)
        return np.array([str(label) for label in labels], dtype=object)
    return labels


def _encode_parameters(parameters: dict[str, Any]) -> dict[str, Any]:
    encoded = {}
    for name, value in parameters.items():
        try:
            encoded[name] = encode(value)
        except TypeError as error:
            warnings.warn(
                f"The parameter {name} is not saved: {error}. Predictions do not depend on it; "
                "set it again before refitting the loaded model.",
                stacklevel=4,
            )
    return encoded


def _checksum(text: str) -> str:
    """Of the content, not the bytes: spacing, key order and 1.0 written as 1 do not matter."""
    content = json.loads(text, parse_int=float)
    content.pop("sha256", None)
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def load_with_recipe(path: FileName) -> tuple[BaseSqueezy, Recipe | None]:
    """The estimator, and how `squeezy fit` read its files (None if it was saved from Python)."""
    file = Path(path) / "model.json" if os.path.isdir(path) else Path(path)
    text, document = _read_json(file)
    _check_format(document, file)
    version = document.get("version")
    try:
        if version not in range(1, VERSION + 1):
            raise ValueError(f"its version is {version!r}")
        if document["sha256"] != _checksum(text):
            raise ValueError("its content no longer matches its checksum")
        return _build_model(document), _build_recipe(document)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ModelFileError(f"{file} is damaged: {cause}. Restore it, or fit again.") from None


def _read_json(file: Path) -> tuple[str, Any]:
    """The file's text, and what it holds."""
    content = read_bytes(file)
    try:
        text = content.decode(json.detect_encoding(content))
        return text, json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelFileError(
            f"{file} is damaged or is no squeezy model file: it is not valid JSON ({error})."
        ) from None


def _check_format(document: Any, file: Path) -> None:
    """Refuse what is not damaged, but is other JSON or comes from a newer release."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ModelFileError(f'{file} is no squeezy model file: it lacks "format": "{FORMAT}".')
    version: Any = document.get("version")
    if type(version) in (int, float) and version > VERSION:
        raise ModelFileError(
            f"{file} has format version {version}, from a newer squeezy; this one "
            f"({squeezy.__version__}) reads up to version {VERSION}. Upgrade squeezy to open it."
        )


def _build_model(document: dict[str, Any]) -> BaseSqueezy:
    if document["estimator"] not in _ESTIMATORS:
        raise ValueError(f"{document['estimator']!r} is no estimator of squeezy")
    estimator = getattr(squeezy, document["estimator"])
    model = estimator(**decode_values(document["parameters"]))

    fitted = decode_values(document["fitted"])
    unknown = fitted.keys() - {*_FROM_SKLEARN, *Result.attribute_names().values()}
    if unknown:
        raise ValueError(f"{min(unknown)!r} is no fitted attribute")
    # By way of a Result, what an earlier version lacks takes its default.
    fitted |= Result.from_attributes(fitted).attributes()
    vars(model).update(fitted)
    _validate(model)
    return model


def _build_recipe(document: dict[str, Any]) -> Recipe | None:
    if document["inputs"] is None:
        return None
    recipe = Recipe(**decode_values(document["inputs"]))
    if not recipe.is_well_formed():
        raise ValueError('its "inputs" are malformed')
    return recipe


def _validate(model: BaseSqueezy) -> None:
    """Check all that prediction relies on."""
    n_features = model.n_features_in_
    family = family_of(model)
    strata = result_of(model).strata
    # The leading axes, which only a multinomial or a stratified model has.
    class_axis = model.classes_.shape if family.per_class else ()
    stratum_axis = () if strata is None else strata.shape

    coef_fits = model.coef_.shape == (*class_axis, n_features)
    is_named = hasattr(model, "feature_names_in_")
    if not coef_fits or (is_named and model.feature_names_in_.shape[-1:] != (n_features,)):
        raise ValueError("the numbers of coefficients and features or classes differ")
    if np.shape(model.intercept_) != class_axis:
        raise ValueError("the numbers of intercepts and classes differ")
    if not (np.isfinite(model.coef_).all() and np.isfinite(model.intercept_).all()):
        raise ValueError("a coefficient is not finite")
    normalization = normalization_of(model)
    if normalization and normalization.method not in METHODS:
        raise ValueError(f"{normalization.method!r} is no normalisation")
    if normalization and normalization.kept.shape != (n_features,):
        raise ValueError("its normalisation does not fit its features")
    exposure_position = exposure_position_of(model)
    if exposure_position is not None and exposure_position not in range(n_features):
        raise ValueError("the exposure is in no column")
    if family.has_classes and model.classes_.shape != (class_axis or (2,)):
        raise ValueError("it does not have two classes")
    if family.survival:
        hazard_shape = stratum_axis + model.event_times_.shape
        if model.cumulative_hazard_.shape != hazard_shape:
            raise ValueError("the numbers of event times and hazards differ")
