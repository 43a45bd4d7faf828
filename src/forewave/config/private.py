"""Hides the settings that name paths and URLs, which a page that is shared must not show."""

from collections.abc import Mapping
from typing import Any

from forewave.config.loading import data_keys

FILES = {"seizures", "starts", "ieeg.annotations", "ieeg.url", "evaluation.covariates"}
OWN_MODELS = "evaluation.compare."


def masked(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return a copy of the settings, with each path or URL replaced by FOLDER, FILE or URL."""
    folders = {*data_keys(), "downloads.folder"}
    shown = dict(settings)
    for key, value in settings.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping):
            shown[key] = masked(value, f"{name}.")
        elif value and (name in folders | FILES or name.startswith(OWN_MODELS)):
            is_url = str(value).lower().startswith(("http://", "https://"))
            shown[key] = "URL" if is_url else "FOLDER" if name in folders else "FILE"
    return shown


def places(settings: Mapping[str, Any]) -> list[str]:
    """Return the paths and URLs in the settings, which are the values that `masked` hides."""
    hidden = masked(settings)
    return list(_differing(settings, hidden))


def _differing(settings: Mapping[str, Any], hidden: Mapping[str, Any]) -> Any:
    """Yield each value of `settings` that `hidden` has replaced, as text."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _differing(value, hidden[key])
        elif value != hidden[key]:
            yield str(value)
