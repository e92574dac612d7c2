"""Splink's clustering, on DuckDB."""

import logging

from tests.benchmarks.measure import THREADS, need


def clusters(pairs, records, threshold):
    """From two Parquet files to a frame of ``vertex`` and ``component``, in any order."""
    splink, duckdb = need("splink"), need("duckdb")
    logging.getLogger("splink").setLevel(logging.WARNING)
    with duckdb.connect(config={"threads": THREADS}) as connection:
        api = splink.DuckDBAPI(connection)
        connection.read_parquet(str(pairs)).create_view("pairs")
        connection.read_parquet(str(records)).create_view("records")
        tables = (api.table_to_splink_dataframe(name, name) for name in ("records", "pairs"))
        found = need("splink.clustering").cluster_pairwise_predictions_at_threshold(
            *tables, api, "unique_id", threshold_match_probability=threshold
        )
        columns = "unique_id as vertex, cluster_id as component"
        return connection.sql(f"select {columns} from {found.physical_name}").df()
