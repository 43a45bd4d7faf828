"""Opens a stored model of any method."""

from collections.abc import Mapping
from typing import Any

from forewave.errors import InputError
from forewave.methods import METHODS, own_file
from forewave.storage import load_arrays
from forewave.storage.atomic_files import File
from forewave.storage.fitted import State


def load_model(path: File, compare: Mapping[str, File] | None = None) -> Any:
    """Return the fitted model that is stored at `path`, whichever method made it.

    Its `predict_proba` takes cleaned (segments, channels, samples) in µV. A file names only its
    class, which must be in the registry, and so cannot have other code run. A model of your own
    also needs its Python file: pass `compare={name: file}`.
    """
    arrays, meta = load_arrays(path)
    if "needs_pickle" in meta:
        raise InputError(f"{path} holds no model. {meta['needs_pickle']}")
    if meta.get("estimator") == "OwnModel":
        from forewave.methods.own import OwnModel  # it loads scikit-learn

        name = meta["model"]
        if not (compare and name in compare):
            raise InputError(
                f"{path} holds what your model {name!r} has learned, but not its code. Name the "
                f"file with its make_model, as in --config evaluation.compare.{name}=FILE."
            )
        return OwnModel.from_file(own_file(name, compare[name]), State(arrays, meta))
    for method in METHODS.values():
        if method.estimator.endswith(f":{meta.get('estimator')}"):
            return method.estimator_class().from_state(State(arrays, meta))
    if "shape" in meta:  # only a network has one, and the others need no PyTorch
        from forewave.c2spnet.estimators import NETWORKS

        for network in NETWORKS.values():
            if network.__name__ == meta.get("estimator"):
                return network.from_state(State(arrays, meta))
    raise InputError(f"{path} holds no model that predicts from recordings. Name another file.")
