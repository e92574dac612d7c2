"""Tables to CSV, TSV and Parquet files, and to folders of Parquet files."""
