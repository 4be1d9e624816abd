"""Run as a program: an SPSS file comes in, and a line of JSON about it goes out, then its table as Parquet.

ReadStat can crash on a damaged file, and must not take the app with it. Past the limits, only the line goes out.
"""

import io
import json
import sys


def convert(data: bytes, most_rows: int, most_cells: int, most_bytes: int) -> None:
    import pyarrow
    import pyreadstat
    from pyarrow import parquet

    _, about = pyreadstat.read_sav(io.BytesIO(data), metadataonly=True, output_format="dict")
    rows, width = max(about.number_rows or 0, 0), about.number_columns or 1
    row_bytes = max(sum(about.variable_storage_width.values()), 1)
    most, columns = min(most_rows, most_cells // width, most_bytes // row_bytes), None
    if rows <= most:  # the header need not say how many rows there are
        columns, about = pyreadstat.read_sav(io.BytesIO(data), row_limit=0 if rows else most + 1, output_format="dict")
        rows = max(map(len, columns.values()))
    labels = {name: list(own.items()) for name, own in about.variable_value_labels.items()}
    line = json.dumps({"rows": rows, "columns": width, "bytes": rows * row_bytes, "labels": labels}, default=str)
    sys.stdout.buffer.write(line.encode() + b"\n")
    if columns and rows <= most:
        parquet.write_table(pyarrow.table(columns), table := io.BytesIO())
        sys.stdout.buffer.write(table.getvalue())


if __name__ == "__main__":
    convert(sys.stdin.buffer.read(), *map(int, sys.argv[1:]))
