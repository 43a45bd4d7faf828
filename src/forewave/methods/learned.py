"""Copies what any scikit-learn estimator has learned out of it and back in, as plain data.

No class or function is ever named in the data, so restoring it cannot run code.
"""

from typing import Any

import numpy as np

from forewave.storage import Arrays

Attributes = dict[str, dict[str, Any]]
"""By the name of each part of an estimator, its attributes in a form that JSON can hold."""


def learned_state(estimator: Any) -> tuple[Arrays, Attributes, list[str]]:
    """Return what a fitted estimator has learned, as (arrays, attributes, left out).

    The attributes are values that JSON can hold, and refer to the arrays by name. The last item
    names the attributes that are not plain data, and so could not be copied.
    """
    arrays: Arrays = {}
    attributes: Attributes = {}
    left_out = []
    for path, part in _parts(estimator).items():
        attributes[path] = {}
        for name in sorted(vars(part).keys() - part.get_params(deep=False).keys()):
            try:
                attributes[path][name] = _encode(vars(part)[name], arrays)
            except TypeError:
                left_out.append(f"{type(part).__name__}.{name}")
    left_out.sort(key=lambda name: not name.endswith("_"))  # those that were learned come first
    return arrays, attributes, left_out


def restore(estimator: Any, arrays: Arrays, attributes: Attributes) -> Any:
    """Turn an unfitted estimator into the fitted one that `learned_state` described."""
    for path, part in _parts(estimator).items():
        vars(part).update(
            {name: _decode(value, arrays) for name, value in attributes[path].items()}
        )
    return estimator


def _parts(estimator: Any) -> dict[str, Any]:
    """Return the estimator and all within it, such as a pipeline's steps, by parameter name."""
    candidates = {"": estimator} | estimator.get_params(deep=True)
    return {
        path: part
        for path, part in candidates.items()
        if hasattr(part, "get_params") and not isinstance(part, type)
    }


def _encode(value: Any, arrays: Arrays) -> Any:
    """Return a value in a form that JSON can hold, and move its numeric arrays to `arrays`.

    It raises `TypeError` for anything but numbers, text, arrays and containers of them.
    """
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        name = str(len(arrays))
        arrays[name] = np.asarray(value)
        return {"array" if isinstance(value, np.ndarray) else "scalar": name}
    if isinstance(value, np.ndarray) and value.ndim == 1:  # such as the names of columns
        return {"objects": [_encode(item, arrays) for item in value.tolist()]}
    if isinstance(value, np.dtype) and value.kind in "biuf":
        return {"dtype": value.name}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (list, tuple):
        return {type(value).__name__: [_encode(item, arrays) for item in value]}
    if type(value) is dict:
        return {"dict": [_encode(pair, arrays) for pair in value.items()]}
    raise TypeError(type(value))


def _decode(value: Any, arrays: Arrays) -> Any:
    """Return the value that `_encode` was given."""
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        return arrays[content]
    if kind == "scalar":
        return arrays[content][()]
    if kind == "dtype":
        return np.dtype(content)
    items = [_decode(item, arrays) for item in content]
    if kind == "objects":
        return np.fromiter(items, object)
    return {"list": list, "tuple": tuple, "dict": dict}[kind](items)
