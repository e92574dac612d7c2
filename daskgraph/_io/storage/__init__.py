"""The saved graph, which docs/storage.md specifies."""
