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
from squeezy._base import BaseSqueezy, exposure_position_of, family_of, result_of
from squeezy._io.atomic import atomic_path
from squeezy._io.formats.text import read_bytes
from squeezy._io.options import FileName
from squeezy._io.plain_data import decode, encode
from squeezy._io.recipe import Recipe
from squeezy._math.families import FAMILIES
from squeezy._model.result import Result

FORMAT = "squeezy-model"
VERSION = 2

_ESTIMATORS = list(dict.fromkeys(family.estimator for family in FAMILIES.values()))
_FROM_SKLEARN = ("n_features_in_", "feature_names_in_", "classes_")


class ModelFileError(ValueError):
    """The file is no model file, is damaged, or comes from a newer release."""


def save(model: BaseSqueezy, path: FileName) -> None:
    """Write a fitted estimator to a JSON file. An earlier file is replaced only on success."""
    text = model_text(model)
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def load(path: FileName) -> BaseSqueezy:
    """Read an estimator from a file of `save`, or from the folder of `squeezy fit`.

    Nothing in the file is executed. Raises ValueError if it is damaged or too new.
    """
    return load_with_recipe(path)[0]


def model_text(model: BaseSqueezy, recipe: Recipe | None = None) -> str:
    name = type(model).__name__
    if name not in _ESTIMATORS:
        raise TypeError(f"Only {', '.join(_ESTIMATORS)} can be saved, not a {name}.")
    fitted = {name: getattr(model, name) for name in _FROM_SKLEARN if hasattr(model, name)}
    fitted |= result_of(model).attributes()
    fitted["group_names_"] = _storable_labels(fitted["group_names_"])
    parameters = model.get_params(deep=False)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "squeezy": squeezy.__version__,
        "estimator": name,
        "inputs": recipe and {key: encode(value) for key, value in asdict(recipe).items()},
        "parameters": _encode_parameters(parameters),
        "fitted": {key: encode(value) for key, value in fitted.items()},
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
    content = read_bytes(file)
    try:
        text = content.decode(json.detect_encoding(content))
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelFileError(
            f"{file} is damaged or is no squeezy model file: it is not valid JSON ({error})."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ModelFileError(f'{file} is no squeezy model file: it lacks "format": "{FORMAT}".')
    version = document.get("version")
    if type(version) in (int, float) and document["version"] > VERSION:
        raise ModelFileError(
            f"{file} has format version {version}, from a newer squeezy; this one "
            f"({squeezy.__version__}) reads up to version {VERSION}. Upgrade squeezy to open it."
        )
    try:
        if version not in range(1, VERSION + 1):
            raise ValueError(f"its version is {version!r}")
        if document["sha256"] != _checksum(text):
            raise ValueError("its content no longer matches its checksum")
        return _build(document)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ModelFileError(f"{file} is damaged: {cause}. Restore it, or fit again.") from None


def _build(document: dict[str, Any]) -> tuple[BaseSqueezy, Recipe | None]:
    def section(name: str) -> dict[str, Any]:
        return {key: decode(value) for key, value in document[name].items()}

    if document["estimator"] not in _ESTIMATORS:
        raise ValueError(f"{document['estimator']!r} is no estimator of squeezy")
    model = getattr(squeezy, document["estimator"])(**section("parameters"))
    fitted = section("fitted")
    if unknown := fitted.keys() - {*_FROM_SKLEARN, *Result.attribute_names().values()}:
        raise ValueError(f"{min(unknown)!r} is no fitted attribute")
    model.__dict__.update(fitted | Result.from_attributes(fitted).attributes())
    _validate(model)
    recipe = None if document["inputs"] is None else Recipe(**section("inputs"))
    if recipe and not recipe.is_well_formed():
        raise ValueError('its "inputs" are malformed')
    return model, recipe


def _validate(model: BaseSqueezy) -> None:
    """Check all that prediction relies on."""
    shape, family, strata = (model.n_features_in_,), family_of(model), result_of(model).strata
    classes = model.classes_.shape if family.per_class else ()
    if (
        model.coef_.shape != classes + shape
        or vars(model).get("feature_names_in_", model.coef_).shape[-1:] != shape
    ):
        raise ValueError("the numbers of coefficients and features or classes differ")
    if np.shape(model.intercept_) != classes:
        raise ValueError("the numbers of intercepts and classes differ")
    if not (np.isfinite(model.coef_).all() and np.isfinite(model.intercept_).all()):
        raise ValueError("a coefficient is not finite")
    if (position := exposure_position_of(model)) is not None and position not in range(shape[0]):
        raise ValueError("the exposure is in no column")
    if family.has_classes and model.classes_.shape != (classes or (2,)):
        raise ValueError("it does not have two classes")
    rows = () if strata is None else strata.shape
    if family.survival and rows + model.event_times_.shape != model.cumulative_hazard_.shape:
        raise ValueError("the numbers of event times and hazards differ")
