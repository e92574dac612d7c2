"""daskgraph beside other graph programs. Run it with ``python -m tests.benchmarks``."""
