"""Writes the Parquet files and workbooks of fixtures/files with the programs that users have.

Needs pyarrow, pandas, openpyxl and XlsxWriter. The cells are those of `rowOf` in
test/table/formats_test.ts.
"""
import datetime
import decimal
import os

import openpyxl
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

os.chdir(os.path.join(os.path.dirname(__file__), "..", "fixtures", "files"))
rows = range(40)
table = pa.table({
    "x": [i / 8 - 2 for i in rows],
    "count": pa.array([None if i % 7 == 3 else i * i for i in rows], pa.int64()),
    "small": pa.array([i % 3 for i in rows], pa.int8()),
    "single": pa.array([i / 4 for i in rows], pa.float32()),
    "price": pa.array([decimal.Decimal(i) / 4 for i in rows], pa.decimal128(9, 2)),
    "sold": [i % 2 == 0 for i in rows],
    "site": pa.array([None if i == 5 else str(i % 4) for i in rows]).dictionary_encode(),
    "day": [datetime.date(2024, 1, 1 + i % 28) for i in rows],
    "at": [None if i == 2 else {"depth": None if i == 4 else i} for i in rows],
    "tags": [[i] * (i % 3) for i in rows],
})
for compression, options in {
    "snappy": {"row_group_size": 15},
    "zstd": {"data_page_version": "2.0"},
    "gzip": {"use_dictionary": False, "write_page_checksum": True},
    "brotli": {"data_page_size": 64, "write_batch_size": 8},
    "lz4": {},
    "none": {
        "use_dictionary": False,
        "column_encoding": {"x": "BYTE_STREAM_SPLIT", "count": "DELTA_BINARY_PACKED"},
    },
}.items():
    pq.write_table(table, f"{compression}.parquet", compression=compression, store_schema=False,
                   write_statistics=False, **options)

clean = pandas.read_csv("clean.csv")
clean.set_axis([3 * i + i % 2 for i in range(10)]).rename_axis("stone").to_parquet("indexed.parquet")
cells = [list(clean.columns), *clean.values.tolist()]
book = openpyxl.Workbook(write_only=True)
sheet = book.create_sheet()
for row in cells:
    sheet.append(row)
book.save("openpyxl.xlsx")
with xlsxwriter.Workbook("streamed.xlsx", {"constant_memory": True, "use_zip64": True}) as book:
    sheet = book.add_worksheet()
    for i, row in enumerate(cells):
        sheet.write_row(i, 0, row)
