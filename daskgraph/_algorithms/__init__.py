"""One module for each algorithm: its steps, and its kernels beside them."""
