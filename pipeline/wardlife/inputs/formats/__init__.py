"""Readers for the file formats that an input table can come in, such as CSV, Parquet and workbooks."""
