"""Triangles and clustering, and the tiles in which triangles are found."""
