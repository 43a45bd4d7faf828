"""The benchmark's protocol: which settings it fixes, and its name in the results."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

from forewave.config.settings import Config

NAME = "Forewave benchmark 2"
DIGEST = "28e2c1a0c3ed"
"""Of that version's `fixed_settings`. Any change to them needs a new digest and a new number."""


def fixed_settings(config: Config) -> dict[str, Any]:
    """All that shapes the ranking, but for the data and the methods, by dotted name."""
    waveforms = config["waveforms"]
    fixed = {
        "seed": config["seed"],
        "downloads": {"max_interictal_h": config["downloads"]["max_interictal_h"]},
        "cleaning": {key: x for key, x in config["cleaning"].items() if key != "mains_hz"},
        "evaluation": {
            key: x
            for key, x in config["evaluation"].items()
            if key not in ("compare", "methods", "same_person", "test_chance", "surrogates")
        },
        "waveforms": {
            key: x
            for key, x in waveforms.items()
            if key in ("patients", "protocol", "rate_hz", "papers_method")
        },
    }
    return dict(_leaves(fixed, ""))


def _leaves(section: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def protocol_name(config: Config, preset: Config) -> str:
    """The version, and the settings in which `config` departs from the benchmark's `preset`."""
    ours, theirs = fixed_settings(config), fixed_settings(preset)
    changed = [name for name in ours if ours[name] != theirs.get(name)]
    if hashlib.sha256(repr(sorted(theirs.items())).encode()).hexdigest()[:12] != DIGEST:
        changed.append("the preset's own file")
    return f"not {NAME}, as it changes {', '.join(changed)}" if changed else NAME
