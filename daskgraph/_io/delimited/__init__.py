"""Delimited text: its separator, header and fields."""
