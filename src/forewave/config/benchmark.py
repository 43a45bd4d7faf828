"""Says which settings the benchmark fixes, and names its protocol in the results."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

from forewave.config.settings import Config

NAME = "Forewave benchmark 2"
DIGEST = "28e2c1a0c3ed"
"""The hash of the benchmark's `fixed_settings`. A change needs a new hash and a new `NAME`."""


def fixed_settings(config: Config) -> dict[str, Any]:
    """Return the settings that the benchmark fixes, by dotted name.

    These are all that shape the ranking, except for the data and the methods.
    """
    waveforms = config["waveforms"]
    fixed = {
        "seed": config["seed"],
        "downloads": {"max_interictal_h": config["downloads"]["max_interictal_h"]},
        "cleaning": {key: value for key, value in config["cleaning"].items() if key != "mains_hz"},
        "evaluation": {
            key: value
            for key, value in config["evaluation"].items()
            if key not in ("compare", "methods", "same_person", "test_chance", "surrogates")
        },
        "waveforms": {
            key: value
            for key, value in waveforms.items()
            if key in ("patients", "protocol", "rate_hz", "papers_method")
        },
    }
    return dict(_leaves(fixed, ""))


def _leaves(section: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Yield each value of nested settings, with its dotted name."""
    for key, value in section.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def protocol_name(config: Config, preset: Config) -> str:
    """Return the benchmark's name, or "not" that name if `config` departs from its `preset`.

    The text then lists the settings that differ.
    """
    ours, theirs = fixed_settings(config), fixed_settings(preset)
    changed = [name for name in ours if ours[name] != theirs.get(name)]
    if hashlib.sha256(repr(sorted(theirs.items())).encode()).hexdigest()[:12] != DIGEST:
        changed.append("the preset's own file")
    return f"not {NAME}, as it changes {', '.join(changed)}" if changed else NAME
