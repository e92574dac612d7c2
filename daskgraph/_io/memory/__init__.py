"""Inputs that are in memory or in a Dask collection."""
