"""Saves nested lists, dictionaries and arrays in one checksummed file, with no pickle.

The file is a zip of `tree.json` and `arrays.bin`. In the tree, an array is an object that gives
its type, shape and offset.
"""

import json
import math
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile
from zlib import error as ZlibError

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from dispatch_ray.core.files import replacing

# zipfile raises a RuntimeError for a header that claims encryption or an unknown compression.
UNREADABLE = (
    OSError,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    RuntimeError,
    BadZipFile,
    ZlibError,
)


def save(path: Path, tree: Any, compressed: bool = False) -> None:
    blob = bytearray()

    def describe(array: np.ndarray) -> dict[str, Any]:
        offset = len(blob)
        blob.extend(array.tobytes())
        return {"$array": dtype_to_descr(array.dtype), "shape": array.shape, "offset": offset}

    text = json.dumps(tree, default=describe)
    method = ZIP_DEFLATED if compressed else ZIP_STORED
    with replacing(path) as draft, ZipFile(draft, "w", method, compresslevel=1) as archive:
        archive.writestr("tree.json", text)
        archive.writestr("arrays.bin", blob)


def load(path: Path) -> Any:
    """Return the saved data, or raise one of `UNREADABLE` if the file is damaged."""
    with ZipFile(path) as archive:
        text, blob = archive.read("tree.json"), archive.read("arrays.bin")

    def restore(node: dict[str, Any]) -> Any:
        if "$array" not in node:
            return node
        dtype, shape = descr_to_dtype(node["$array"]), node["shape"]
        return np.frombuffer(blob, dtype, math.prod(shape), node["offset"]).reshape(shape)

    return json.loads(text, object_hook=restore)
