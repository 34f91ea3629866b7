"""Reading tables from CSV, spreadsheet and Parquet files."""
