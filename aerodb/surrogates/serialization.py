"""Saves a tree of dataclasses as arrays and JSON in one .npz file. Loading runs no stored code."""

import dataclasses
import json
import math
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

VERSION = 1

_classes: dict[str, type] = {}
_tags: dict[type, str] = {}


class Stored:
    """A dataclass that may be saved. Its fields are arrays, JSON values, or other Stored objects.

    A file names the class by its tag, as in `class Blend(Fit, tag="Blend")`, and each field by its name or
    by `field(metadata={"saved_as": ...})`. Tags and saved names are part of the database format, so they
    stay as they are when the code is renamed. A new field needs a default, for the files that lack it.
    """

    def __init_subclass__(cls, tag: str | None = None) -> None:
        if tag is None:
            return
        if tag in _classes:
            raise TypeError(f"{cls.__name__} cannot be saved as '{tag}': {_classes[tag].__name__} is.")
        _classes[tag], _tags[cls] = cls, tag


def saved_names(cls: Any) -> dict[str, str]:
    """Map the name that a file gives each field of a Stored class to the field's name in the code."""
    return {
        field.metadata.get("saved_as", field.name): field.name
        for field in dataclasses.fields(cls)
        if field.metadata.get("saved", True)
    }


def parts(root: Any) -> Iterator[Stored]:
    """Yield every Stored object of a tree."""
    if isinstance(root, Stored):
        yield root
        root = [getattr(root, name) for name in saved_names(root).values()]
    if isinstance(root, list | tuple):
        for item in root:
            yield from parts(item)


def dump(root: Any, file: IO[bytes]) -> None:
    """Write a tree of Stored objects to an open binary file."""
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
        if isinstance(value, Stored):
            fields = {saved: encode(getattr(value, name)) for saved, name in saved_names(value).items()}
            return {"class": _tags[type(value)], "fields": fields}
        if isinstance(value, dict):
            return {"mapping": {key: encode(item) for key, item in value.items()}}
        if isinstance(value, list | tuple):
            return [encode(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    tree = json.dumps({"version": VERSION, "root": encode(root)}).encode()
    arrays: dict[str, Any] = {kind: np.concatenate(parts) for kind, parts in buffers.items()}
    np.savez(file, json=np.frombuffer(tree, np.uint8), **arrays)


def restore(file: IO[bytes]) -> Any:
    """Read the tree that `dump` wrote. It raises ValueError if the file is no archive of this version."""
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
        return buffers[kind][start : start + math.prod(shape)].reshape(shape)
    if "mapping" in value:
        return {key: _decode(item, buffers) for key, item in value["mapping"].items()}
    cls = _classes[value["class"]]
    names = saved_names(cls)
    return cls(**{names[saved]: _decode(item, buffers) for saved, item in value["fields"].items()})
