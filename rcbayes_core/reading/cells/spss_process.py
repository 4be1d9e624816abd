"""Run as a program: an SPSS file comes in, and a line of JSON about it goes out, then its table as Parquet.

ReadStat can crash on a damaged file, and must not take the app with it. Past the limits, only the line goes out.
"""

import io
import json
import sys
from typing import Any


def as_utf8_or_western(text: bytes) -> str:
    """One text of a file whose texts may differ in their encoding."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def _recoded(item: Any) -> Any:
    """Each text within what was read as Latin-1, which keeps every byte."""
    if isinstance(item, dict):
        return {_recoded(key): _recoded(value) for key, value in item.items()}
    if isinstance(item, list):
        return list(map(_recoded, item))
    return as_utf8_or_western(item.encode("latin-1")) if isinstance(item, str) else item


def convert(data: bytes, most_rows: int, most_cells: int, most_bytes: int, encoding: str | None = None) -> None:
    import pyarrow
    import pyreadstat
    from pyarrow import parquet

    def read(**options: Any) -> Any:
        return pyreadstat.read_sav(io.BytesIO(data), output_format="dict", encoding=encoding, **options)

    _, about = read(metadataonly=True)
    rows, width = max(about.number_rows or 0, 0), about.number_columns or 1
    row_bytes = max(sum(about.variable_storage_width.values()), 1)
    most, columns = min(most_rows, most_cells // width, most_bytes // row_bytes), None
    if rows <= most:  # the header need not say how many rows there are
        columns, about = read(row_limit=0 if rows else most + 1)
        rows = max(map(len, columns.values()))
    named = about.variable_value_labels
    if encoding:
        columns, named = _recoded([columns, named])
    labels = {name: list(own.items()) for name, own in named.items()}
    line = json.dumps({"rows": rows, "columns": width, "bytes": rows * row_bytes, "labels": labels}, default=str)
    table = io.BytesIO()
    if columns and rows <= most:
        parquet.write_table(pyarrow.table(columns), table)
    sys.stdout.buffer.write(line.encode() + b"\n" + table.getvalue())


if __name__ == "__main__":
    data, (rows, cells, size) = sys.stdin.buffer.read(), map(int, sys.argv[1:])
    try:
        convert(data, rows, cells, size)
    except Exception:  # a text may not be in the encoding that the file states
        convert(data, rows, cells, size, "LATIN1")
