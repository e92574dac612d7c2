"""Starting a Dask cluster from a profile, keeping it up, and leaving nothing behind."""
