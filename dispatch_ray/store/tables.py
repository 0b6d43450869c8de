"""Writes tables as Parquet and CSV."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_ray.store.folders import FORMAT_VERSION

Columns = Mapping[str, Any]
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def write_parquet(path: Path, parts: Iterable[Columns], smooth: Sequence[str] = ()) -> None:
    """Write parts that have the same columns, holding only one of them in memory at a time.

    A scalar in place of a column is repeated in every row of its part. `smooth` names the columns
    whose numbers change a little from each row to the next. They get encodings that suit that.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    writer = None
    # Arrow gets an open file, because it would read a path as a URI, and that can fail.
    with path.open("wb") as file, ExitStack() as stack:
        for part in parts:
            length = max(len(v) for v in part.values() if isinstance(v, list | np.ndarray))
            arrays = [_to_arrow(column, length) for column in part.values()]
            batch = pa.RecordBatch.from_arrays(arrays, list(part))
            if writer is None:
                schema = batch.schema.with_metadata({"format_version": str(FORMAT_VERSION)})
                options = {"compression": "zstd", **_encodings(schema, smooth)}
                writer = stack.enter_context(pq.ParquetWriter(file, schema, **options))
            writer.write_batch(batch)


def _encodings(schema: Any, smooth: Sequence[str]) -> dict[str, Any]:
    if not smooth:
        return {}
    return {
        "use_dictionary": [name for name in schema.names if name not in smooth],
        "column_encoding": {
            name: "DELTA_BINARY_PACKED"
            if schema.field(name).type == "int64"
            else "BYTE_STREAM_SPLIT"
            for name in smooth
        },
    }


def _to_arrow(column: Any, length: int) -> Any:
    import pyarrow as pa

    if isinstance(column, list):
        return pa.array(column)
    if not isinstance(column, np.ndarray):
        return pa.repeat(column, length)
    # `pa.array` would import pandas, which takes longer than a whole solve.
    buffer = pa.py_buffer(np.ascontiguousarray(column))
    return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), length, [None, buffer])


def read_parquet(path: Path, names: Sequence[str]) -> list[np.ndarray]:
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        table = pq.ParquetFile(file).read(list(names), use_threads=False)
    return [table[name].to_numpy() for name in names]


def read_rows(path: Path, without: str) -> list[dict[str, Any]]:
    """Return a table's rows, without one large column."""
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        source = pq.ParquetFile(file)
        names = [name for name in source.schema_arrow.names if name != without]
        return list(source.read(names, use_threads=False).to_pylist())


def to_csv(columns: Columns) -> bytes:
    """Return a CSV file. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (tuple(columns), *zip(*columns.values(), strict=True)):
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
            for cell in row
        )
    return text.getvalue().encode(errors="replace")
