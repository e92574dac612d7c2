"""Tables to CSV, TSV and Parquet files."""
