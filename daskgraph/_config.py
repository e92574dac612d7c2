"""Settings, which live under ``daskgraph.`` in ``dask.config``."""

from numbers import Real
from pathlib import Path
from typing import Any

import dask.config
import yaml

_DEFAULTS = yaml.safe_load(Path(__file__).with_name("daskgraph.yaml").read_text("utf-8"))
dask.config.update_defaults(_DEFAULTS)


def setting(name: str) -> Any:
    return dask.config.get(f"daskgraph.{name}")


def local_finish() -> int | None:
    """A number of edges, or None for "auto"."""
    edges: Any = setting("local-finish")
    if isinstance(edges, str) and edges == "auto":
        return None
    if isinstance(edges, bool) or not isinstance(edges, Real) or not float(edges) >= 0:
        raise ValueError(
            f"daskgraph.local-finish must be a number of edges or 'auto', not {edges!r}"
        )
    return int(min(float(edges), 2**62))
