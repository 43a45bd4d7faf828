"""The settings that name places on the user's machine, which a mailed page must not show."""

from collections.abc import Mapping
from typing import Any

FOLDERS = {"recordings", "chbmit", "bonn", "swec", "siena", "kaggle", "downloads.folder"}
FILES = {"seizures", "starts", "ieeg.annotations", "ieeg.url"}
OWN_MODELS = "evaluation.compare."


def masked(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """With FOLDER, FILE or URL in place of each place."""
    shown = dict(settings)
    for key, value in settings.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping):
            shown[key] = masked(value, f"{name}.")
        elif value and (name in FOLDERS | FILES or name.startswith(OWN_MODELS)):
            is_url = str(value).lower().startswith(("http://", "https://"))
            shown[key] = "URL" if is_url else "FOLDER" if name in FOLDERS else "FILE"
    return shown


def places(settings: Mapping[str, Any]) -> list[str]:
    """What `masked` hides."""
    hidden = masked(settings)
    return list(_differing(settings, hidden))


def _differing(settings: Mapping[str, Any], hidden: Mapping[str, Any]) -> Any:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _differing(value, hidden[key])
        elif value != hidden[key]:
            yield str(value)
