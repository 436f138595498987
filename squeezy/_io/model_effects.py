"""A saved model as a source of prior effects."""

from squeezy._base import as_effects
from squeezy._io.model_file import load_with_recipe
from squeezy._io.options import FileName, InputError, quoted
from squeezy._model.prior_effects import Effects


def effects_of_saved_model(path: FileName) -> Effects:
    """The coefficients per standard deviation of the features that it selected, by name."""
    model, recipe = load_with_recipe(path)
    if not hasattr(model, "feature_names_in_"):
        raise InputError(f"{path} has no feature names to match by. Fit the model on a DataFrame.")
    per_sd = as_effects(model)

    origin = "the model's coefficients per standard deviation"
    classes = recipe.classes if recipe else getattr(model, "classes_", None)
    if classes is not None:
        origin += f", which point toward its class {quoted(classes[1])}"
    return Effects(per_sd[per_sd != 0], origin)
