"""Where tasks run: on this process's threads or on a cluster, and how mail travels there."""
