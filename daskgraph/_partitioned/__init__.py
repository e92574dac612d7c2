"""Graphs and tables as they lie on the workers, and the building of a graph from blocks."""
