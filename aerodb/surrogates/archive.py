"""Saves a tree of dataclasses as arrays and JSON in one .npz file. Loading runs no stored code."""

import dataclasses
import json
from typing import IO, Any

import numpy as np

VERSION = 1

_classes: dict[str, type] = {}


class Stored:
    """A dataclass that may be saved. Its fields are arrays, JSON values, or other Stored objects."""

    def __init_subclass__(cls) -> None:
        _classes[cls.__name__] = cls


def dump(root: Any, file: IO[bytes]) -> None:
    # Arrays share one buffer for each type, since a local model has thousands of small ones.
    buffers: dict[str, list[np.ndarray]] = {}
    ends: dict[str, int] = {}
    places: dict[int, Any] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            if id(value) not in places:
                kind = value.dtype.name
                buffers.setdefault(kind, []).append(value.ravel())
                places[id(value)] = {"array": [kind, ends.get(kind, 0), value.shape]}
                ends[kind] = ends.get(kind, 0) + value.size
            return places[id(value)]
        if isinstance(value, Stored) and dataclasses.is_dataclass(value):
            names = [field.name for field in dataclasses.fields(value) if field.metadata.get("saved", True)]
            fields = {name: encode(getattr(value, name)) for name in names}
            return {"class": type(value).__name__, "fields": fields}
        if isinstance(value, dict):
            return {"mapping": {key: encode(item) for key, item in value.items()}}
        if isinstance(value, list | tuple):
            return [encode(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    tree = json.dumps({"version": VERSION, "root": encode(root)}).encode()
    arrays: dict[str, Any] = {kind: np.concatenate(parts) for kind, parts in buffers.items()}
    np.savez(file, json=np.frombuffer(tree, np.uint8), **arrays)


def restore(file: IO[bytes]) -> Any:
    """Raises ValueError if the file is not an archive of this version."""
    try:
        with np.load(file, allow_pickle=False) as archive:
            buffers = dict(archive)
        tree = json.loads(buffers.pop("json").tobytes())
        if tree["version"] != VERSION:
            raise ValueError(f"its version is {tree['version']}, not {VERSION}")
        return _decode(tree["root"], buffers)
    except Exception as error:  # NumPy and zipfile raise a dozen kinds for damaged bytes.
        raise ValueError(str(error)) from error


def _decode(value: Any, buffers: dict[str, np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_decode(item, buffers) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        kind, start, shape = value["array"]
        return buffers[kind][start : start + int(np.prod(shape))].reshape(shape)
    if "mapping" in value:
        return {key: _decode(item, buffers) for key, item in value["mapping"].items()}
    return _classes[value["class"]](**{k: _decode(v, buffers) for k, v in value["fields"].items()})
