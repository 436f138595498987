"""Read a config as people type it, and hold it to the schema."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator
from jsonschema.exceptions import ValidationError, best_match
from snakemake.utils import update_config

from squeezy_workflow import CHECKOUT
from squeezy_workflow.planning.checks import check_config
from squeezy_workflow.planning.config import SETTING_SECTIONS, Config, ConfigError, hint, section_of

_FAMILY_NAMES = {"linear": "gaussian", "logistic": "binomial"}
# YAML 1.1 takes 1.0e-3 for a number, but 1e-3 and 1.0e3 for text.
_SCIENTIFIC = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+")


def read_config(given: Mapping[str, Any], *, on_top_of_paper: bool) -> Config:
    """The defaults, then the paper's experiments if asked, then the `given` values; all checked.

    The result is plain data in one spelling. A `ConfigError` names the first wrong key.
    """
    merged: Config = {}
    for name in ["defaults.yaml", "config.yaml"] if on_top_of_paper else ["defaults.yaml"]:
        refuse_repeated_keys(CHECKOUT / "config" / name)
        update_config(merged, _read_yaml(CHECKOUT / "config" / name))
    update_config(merged, given)
    config = json.loads(json.dumps(merged, default=str))

    schema = Draft202012Validator(_read_yaml(CHECKOUT / "workflow/schemas/config.schema.yaml"))
    _read_numbers(config, schema.iter_errors(config))
    _hold_to_schema(config, schema)
    _respell(config)
    for key, setting in _settings_as_written(config):
        _convert_correlation(key, setting)
    check_config(config)
    return config


def refuse_repeated_keys(path: str | Path) -> None:
    """Raise if a config file defines something twice: YAML would keep the last without a word."""
    try:
        root = yaml.compose(Path(path).read_text(encoding="utf-8"), yaml.SafeLoader)
    except yaml.YAMLError:  # Snakemake has read it, so it is JSON that YAML does not take.
        return
    _refuse_repeats(root, [], path)


def _refuse_repeats(node: yaml.Node | None, parents: list[str], path: str | Path) -> None:
    if isinstance(node, yaml.SequenceNode):
        for position, child in enumerate(node.value):
            _refuse_repeats(child, [*parents, str(position)], path)
    if not isinstance(node, yaml.MappingNode):
        return
    lines: dict[str, int] = {}
    for key, child in node.value:
        name = str(key.value)
        line = key.start_mark.line + 1
        if name in lines and name != "<<":
            raise ConfigError(
                ".".join([*parents, name]),
                f"is defined twice in {path}, on lines {lines[name]} and {line}; rename one, or "
                "join them",
            )
        lines[name] = line
        _refuse_repeats(child, [*parents, name], path)


def _read_yaml(path: Path) -> Config:
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _as_number(value: Any) -> Any:
    """The number that a text such as "1e-3" means; any other value as it is."""
    if not (isinstance(value, str) and _SCIENTIFIC.fullmatch(value)):
        return value
    number = float(value)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _read_numbers(config: Config, errors: Iterable[ValidationError]) -> None:
    """Turn a text into a number wherever the schema refuses it as a text. A title stays one."""
    for error in list(errors):
        if isinstance(error.instance, str) and error.absolute_path:
            *parents, last = error.absolute_path
            holder: Any = config
            for parent in parents:
                holder = holder[parent]
            holder[last] = _as_number(holder[last])


def _hold_to_schema(config: Config, schema: Draft202012Validator) -> None:
    error = best_match(schema.iter_errors(config))
    if error is None:
        return
    key = ".".join(map(str, error.absolute_path))
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        unknown = next(name for name in error.instance if name not in known)
        raise ConfigError(f"{key}.{unknown}".lstrip("."), "no such key" + hint(unknown, known))
    raise ConfigError(key or "(top level)", error.message)


def _respell(node: Any) -> None:
    """Give families their own names, and read the numbers in `options`, which have no schema."""
    if not isinstance(node, dict):
        return
    for key, value in node.items():
        if key == "options":
            node[key] = _with_numbers(value)
        elif key == "family" and isinstance(value, str):
            node[key] = _FAMILY_NAMES.get(value, value)
        else:
            _respell(value)


def _with_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_numbers(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_with_numbers(entry) for entry in value]
    return _as_number(value)


def _settings_as_written(config: Config) -> Iterator[tuple[str, Config]]:
    """Each mapping that holds the keys of a setting, before defaults are filled in."""
    yield "setting_defaults", config["setting_defaults"]
    yield "timing.centre", section_of(config, "timing").get("centre") or {}
    for section in SETTING_SECTIONS:
        entries = section_of(config, section)
        yield f"{section}.defaults", entries.get("defaults") or {}
        for name, setting in entries.get("settings", {}).items():
            yield f"{section}.settings.{name}", setting or {}


def _convert_correlation(key: str, setting: Config) -> None:
    """Features of variance 1 that share an effect of variance v have correlation v / (1 + v)."""
    if "correlation" not in setting:
        return
    if "block_variance" in setting:
        raise ConfigError(f"{key}.correlation", "says what block_variance says; give only one")
    correlation = setting.pop("correlation")
    setting["block_variance"] = correlation / (1 - correlation)
