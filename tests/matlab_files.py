"""Writes MATLAB 7.3 files, which are HDF5 behind a header of 512 bytes."""

import h5py
import numpy as np


def save_73(path, variables):
    """Like `scipy.io.savemat`, for text, numbers, dictionaries and structured arrays."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def _store(group, name, value):
    if isinstance(value, np.ndarray) and value.dtype.names and len(value) == 1:
        value = {field: value[field][0] for field in value.dtype.names}
    if isinstance(value, dict):
        stored = group.create_group(name)
        for field, own in value.items():
            _store(stored, field, own)
        kind = "struct"
    elif not np.size(value) or (isinstance(value, str) and not value):
        stored = group.create_dataset(name, data=np.zeros(2, np.uint64))
        stored.attrs["MATLAB_empty"] = np.uint8(1)
        kind = "double"
    elif isinstance(value, str):
        stored = group.create_dataset(name, data=np.array([[ord(c)] for c in value], np.uint16))
        stored.attrs["MATLAB_int_decode"] = np.int32(2)
        kind = "char"
    elif np.asarray(value).dtype.names:  # each field holds a reference for each element
        stored = group.create_group(name)
        pool = group.file.require_group("#refs#")
        for field in value.dtype.names:
            references = [[_store(pool, str(len(pool)), own).ref] for own in value[field]]
            stored.create_dataset(field, data=references, dtype=h5py.ref_dtype)
        kind = "struct"
    else:
        stored = group.create_dataset(name, data=np.atleast_2d(value).T.astype(float))
        kind = "double"
    stored.attrs["MATLAB_class"] = np.bytes_(kind)
    return stored
