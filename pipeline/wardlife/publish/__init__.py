"""Write results as the files of a release: Parquet and CSV tables, the workbook and the HTML pages."""
