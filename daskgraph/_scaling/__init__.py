"""The scaling study behind ``daskgraph bench``."""
