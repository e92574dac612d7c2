"""Core numbers and the k-core."""
