"""One validated config: the schema's defaults, then a preset, then what the user set."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import yaml

from forewave import schema
from forewave.errors import InputError
from forewave.home import PRESETS
from forewave.settings import Config, WaveformSettings

UserConfig = dict[str, Any]
"""Settings as the user gave them: incomplete, and not yet checked."""
TimelineStudy = Literal["waveforms", "c2spnet"]

TIMELINE_STUDIES: tuple[TimelineStudy, ...] = ("waveforms", "c2spnet")
STUDIES = (*TIMELINE_STUDIES, "autoencoder")
ARCHIVES = ("swec", "siena", "kaggle")
"""The sources that belong to no paper. Naming a copy of one makes it the waveform study's."""
DATA_KEYS = ("recordings", "chbmit", "bonn", *ARCHIVES)
READING_KEYS = (
    "starts",
    "seizure_label",
    "seizure_end_label",
    "time_zone",
    "unknown_unit",
    "channels",
)


def read_schema(home: Path) -> schema.Schema:
    return read_yaml(home / "workflow" / "schemas" / "config.schema.yaml")


def load_config(user: UserConfig, home: Path) -> Config:
    """Complete and check `user`, with the schema and presets of the workflow in `home`."""
    rules = read_schema(home)
    user = schema.coerce(schema.nest(user), rules)
    if re.search(r"(?i)https?://[^/\s'\"]*@", repr(user)):  # first, as other messages quote values
        raise InputError("A URL in the config holds a user name or password. Remove it.")
    _refuse(schema.problems(user, rules))
    user = _with_named_source(user, home)
    sources = [user.get(study, {}).get("source") for study in TIMELINE_STUDIES]
    given = [key for key in DATA_KEYS if user.get(key) or (key in ARCHIVES and key in sources)]
    if "preset" not in user and given:
        user = {"preset": "laptop", "name": given[0]} | user
    if "seed" in user:  # which then holds for all studies, whatever the preset gives one of them
        user = schema.merge({"autoencoder": {"seed": None}}, user)
    name = user.get("preset", "demo")
    preset = read_yaml(file := home / PRESETS[name])
    if not isinstance(preset, dict) or preset.get("preset") != name:
        raise InputError(
            f"{file} must keep `preset: {name}`. To build on another preset, put your settings in "
            "a file of your own, and pass it with --configfile."
        )
    config = schema.merge(schema.defaults(rules), schema.merge(schema.coerce(preset, rules), user))
    _refuse(schema.problems(config, rules))
    _refuse(list(_conflicts(config)))
    return config


def _with_named_source(user: UserConfig, home: Path) -> UserConfig:
    """A copy of a data set that no study is told to use becomes the waveform study's source."""
    sources = {study: user.get(study, {}).get("source") for study in TIMELINE_STUDIES}
    keys = [*ARCHIVES, *["chbmit"] * (user.get("preset") == "benchmark")]
    unused = [key for key in keys if user.get(key) and key not in sources.values()]
    # Snakemake hands a preset's file over as if the user had typed it, so its source is no choice.
    preset = read_yaml(home / PRESETS[user.get("preset", "demo")])
    usual = preset.get("waveforms", {}).get("source") if isinstance(preset, dict) else None
    is_chosen = sources["waveforms"] not in (None, usual) or user.get(sources["waveforms"])
    if is_chosen or not unused:
        return user
    if len(unused) > 1:
        _refuse([f"{' and '.join(unused)} are both given. Choose one with waveforms.source=NAME."])
    return schema.merge(user, {"waveforms": {"source": unused[0]}})


def read_yaml(path: Path) -> Any:
    try:
        return yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML. Correct it here:\n{error}") from None


def _refuse(problems: list[str]) -> None:
    if problems:
        raise InputError("The config cannot be used.\n" + "\n".join(f"  {p}" for p in problems))


def _conflicts(config: Config) -> Iterator[str]:
    """Values that are fine alone but impossible together."""
    sources = {config[study]["source"] for study in TIMELINE_STUDIES}
    sources.add(config["autoencoder"]["source"])
    real = any(config.get(key) for key in DATA_KEYS)
    real = real or sources != {"simulator"}
    if config["preset"] == "demo" and real:
        yield (
            "The demo's shortened protocol is for simulated data. For real data, pass "
            "--configfile config/laptop.yaml, or a file of your own with `preset: laptop`."
        )
    if config["preset"] == "detection" and not config["recordings"]:
        yield "The detection preset runs on your recordings. Add --config recordings=FOLDER."
    if config["seizures"] and not config["recordings"]:
        yield "`seizures` is the table for a folder of recordings. Add recordings=FOLDER."
    for key in READING_KEYS:
        if config.get(key) and not config["recordings"]:
            yield f"`{key}` says how to read a folder of recordings. Add recordings=FOLDER."
    if config["seizures"] and config["seizure_label"]:
        yield "`seizures` and `seizure_label` both say where the seizures are. Set one of them."
    if config["recordings"] and config["chbmit"]:
        yield "`recordings` and `chbmit` both give C²SP-Net its data. Set one of them."
    if config["recordings"] and (others := [key for key in ARCHIVES if config.get(key)]):
        yield f"`recordings` and `{others[0]}` both give the studies their data. Set one of them."
    for study in TIMELINE_STUDIES:
        protocol = config[study]["protocol"]
        reach = protocol["horizon_s"] + protocol["preictal_s"]
        if protocol["target"] == "preictal" and protocol["interictal_before_s"] < reach:
            yield (
                f"`{study}.protocol.interictal_before_s` would make preictal time interictal too. "
                f"Raise it to horizon_s + preictal_s = {reach}, or more."
            )
        if protocol["target"] == "preictal" and protocol["length_s"] > protocol["preictal_s"]:
            yield f"`{study}.protocol.length_s` is longer than `preictal_s`. Shorten it."
        if protocol["length_s"] > protocol["block_s"]:
            yield f"`{study}.protocol.length_s` is longer than `block_s`. Lengthen the blocks."
    autoencoder = config["autoencoder"]
    for classes in [autoencoder["classes"], *autoencoder["groupings"]]:
        if len(set(classes)) < len(classes):
            yield f"The autoencoder's classes {classes} name a set twice. Name each once."
    if not set(autoencoder["in_fold_sizes"]) <= set(autoencoder["sizes"]):
        yield "`autoencoder.in_fold_sizes` has a size that `autoencoder.sizes` lacks. Add it there."
    if config["waveforms"]["papers_method"]:
        yield from _conflicts_in_search(config["waveforms"])


def _conflicts_in_search(waveforms: WaveformSettings) -> Iterator[str]:
    window = round(waveforms["window_s"] * waveforms["rate_hz"])
    longest = max(waveforms["search"]["lengths"] + waveforms["held_out_search"]["lengths"])
    if longest > window:
        yield (
            f"The waveforms' `lengths` include {longest}, but a window has only {window} samples. "
            "Remove it, or lengthen `waveforms.window_s`."
        )
    if waveforms["window_s"] > waveforms["protocol"]["length_s"]:
        yield "`waveforms.window_s` is longer than `waveforms.protocol.length_s`. Shorten it."
