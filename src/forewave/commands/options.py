"""Reads `--configfile` and `--config` as Snakemake does, for the commands that do not start it."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from forewave.config.loading import UserConfig, read_yaml
from forewave.config.schema import merge
from forewave.errors import InputError
from forewave.home import HOME, PRESETS


def find_configfile(name: str) -> Path:
    """Return the path of the config file `name`, or else of the preset with that name or path."""
    shipped = PRESETS.get(name) or (name in PRESETS.values() and name)
    path = HOME / shipped if shipped and not Path(name).is_file() else Path(name)
    if not path.is_file():
        raise InputError(
            f"{name} is no config file, and none of the presets {', '.join(PRESETS)}. "
            "Check the path, and put targets before options."
        )
    return path


def read_configfile(name: str) -> UserConfig:
    """Return the settings in a config file or a preset, which are not yet checked."""
    settings = read_yaml(path := find_configfile(name))
    if not isinstance(settings, dict):
        raise InputError(f"{path} holds no settings. Write one on each line, as in `name: mine`.")
    return settings


def user_settings(configfile: str | None, pairs: list[str]) -> UserConfig:
    """Return the settings of a config file, if any, overridden by the KEY=VALUE `pairs`."""
    settings = read_configfile(configfile) if configfile else {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"--config takes KEY=VALUE, not {pair!r}. Put it after the paths.")
        value: Any = text
        if text.startswith(("[", "{")):
            with suppress(yaml.YAMLError):
                value = yaml.load(text, yaml.BaseLoader)
        settings = merge(settings, {key: value})
    return settings
