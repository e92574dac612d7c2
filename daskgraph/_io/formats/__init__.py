"""The graph file formats, and telling them apart."""
