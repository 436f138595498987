# CONFIG: the defaults, then the paper's experiments or a config in their place, checked.

from pathlib import Path

import yaml
from snakemake.exceptions import WorkflowError
from snakemake.utils import update_config

from squeezy._workflow.config import ConfigError, check_config


def shipped_config(name):
    """Snakemake skips `configfile:` in a module that is given a config, so it is read here."""
    path = workflow.source_path(f"../../config/{name}.yaml")
    return yaml.safe_load(Path(path).read_text(encoding="utf-8"))


def checked_config():
    modifier, merged = workflow.modifier, shipped_config("defaults")
    # A --configfile or a module's config replaces the paper's; --config only changes its values.
    if not (workflow.overwrite_configfiles if modifier.is_main_snakefile() else config):
        update_config(merged, shipped_config("config"))
    update_config(merged, config)
    try:
        return check_config(merged, workflow.source_path("../schemas/config.schema.yaml"))
    except ConfigError as error:
        raise WorkflowError(str(error)) from None


CONFIG = checked_config()
RESULTS = Path(CONFIG["results"]).as_posix()
# A module's `prefix:` moves the rules' files; the scripts find the tables through the config.
CONFIG["results"] = Path(workflow.modifier.path_modifier.replace_prefix(f"{RESULTS}/")).as_posix()
