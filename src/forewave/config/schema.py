"""Checks settings against a JSON schema, and reports problems in words that suggest the fix."""

import math
from collections.abc import Iterator
from copy import deepcopy
from difflib import get_close_matches
from typing import Any

from jsonschema import Draft202012Validator, ValidationError

Schema = dict[str, Any]
WORDS = {"true": True, "false": False, "null": None, "none": None}


def defaults(schema: Schema) -> Any:
    """Return a schema's default value, or a nested dictionary of its properties' defaults."""
    if "default" in schema:
        return deepcopy(schema["default"])
    return {key: defaults(child) for key, child in schema["properties"].items()}


def merge(base: Any, override: Any) -> Any:
    """Return `base` with `override` laid over it.

    Dictionaries are merged key by key. Anything else, lists included, is replaced.
    """
    if isinstance(base, dict) and isinstance(override, dict):
        return base | {key: merge(base.get(key), value) for key, value in override.items()}
    return override


def nest(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings with their dotted keys turned into nested dictionaries.

    So `cleaning.mains_hz: 50`, as messages write it, becomes `cleaning: {mains_hz: 50}`.
    """
    nested: dict[str, Any] = {}
    for key, value in sorted(settings.items(), key=lambda item: "." in str(item[0])):
        for part in reversed(str(key).split(".")):
            value = {part: value}
        nested = merge(nested, value)
    return nested


def coerce(value: Any, schema: Schema) -> Any:
    """Give a value the type that the schema asks for, where that is plainly what was meant.

    Snakemake passes nested `--config` values as text, and YAML reads `1e-3` as text.
    """
    types = schema.get("type", [])
    if value is None and "object" in types:  # a section with every line commented out
        return {}
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties") or {}
        return {str(key): coerce(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, str) and value.lower() in WORDS:
        meant = WORDS[value.lower()]
        value = meant if ("null" if meant is None else "boolean") in types else value
    if "array" in types and value is not None:
        items = value if isinstance(value, list) else [value]
        return [coerce(item, schema.get("items", {})) for item in items]
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return value
    if "number" in types or "integer" in types:
        try:
            number = float(value)
        except ValueError:
            return value
        if not math.isfinite(number):
            return str(value)
        return int(number) if number.is_integer() else number
    # A whole number can be a name. In a path or a decimal, parsing may already have lost digits.
    return str(value) if types == "string" and isinstance(value, int) else value


def setting_names(schema: Schema, prefix: str = "") -> Iterator[str]:
    """Yield the dotted name of every setting and section in a schema."""
    for key, child in schema.get("properties", {}).items():
        yield prefix + key
        yield from setting_names(child, f"{prefix}{key}.")


def problems(settings: dict[str, Any], schema: Schema) -> list[str]:
    """Return a message for each way in which `settings` break the schema."""
    errors = Draft202012Validator(schema).iter_errors(settings)
    return sorted({sentence for error in errors for sentence in _explain(error, schema)})


def _explain(error: ValidationError, root: Schema) -> Iterator[str]:
    """Yield a validation error as messages for the user, with a likely fix if there is one."""
    where = ".".join(str(key) for key in error.absolute_path if not isinstance(key, int))
    if error.validator == "additionalProperties":
        prefix, known = where and f"{where}.", list(error.schema["properties"])
        for key in sorted(set(error.instance) - set(known)):
            guesses = [name for name in setting_names(root) if name.split(".")[-1] == key]
            guesses.sort(key=lambda name: not name.startswith(prefix))
            close = [prefix + name for name in _closest(key, known)]
            fix = _suggest(guesses[:1] + close) or f"The settings here are {', '.join(known)}."
            yield f"`{prefix}{key}` is not a setting. {fix}"
    elif error.validator == "enum":
        options = ["null" if option is None else str(option) for option in error.validator_value]
        fix = _suggest(_closest(str(error.instance), options))
        yield f"`{where}` is {error.instance!r}, not one of {', '.join(options)}. {fix}".strip()
    elif (
        error.validator == "type"
        and "string" in error.validator_value
        and isinstance(error.instance, int | float)
    ):
        yield f"`{where}` was read as the number {error.instance}. Quote it, or write ./NAME."
    else:
        yield f"`{where}`: {error.message}. {error.schema.get('description', '')}".strip()


def _closest(word: str, options: list[str]) -> list[str]:
    """Return a list of the one option that is most like `word`, or [] if none is close."""
    by_lower = {option.lower(): option for option in options}
    return [by_lower[match] for match in get_close_matches(word.lower(), by_lower, n=1)]


def _suggest(guesses: list[str]) -> str:
    """Return "Did you mean …?" with the guesses, or "" if there are none."""
    return f"Did you mean {' or '.join(f'`{guess}`' for guess in guesses)}?" if guesses else ""
