"""The profiles that come with the package."""

from pathlib import Path

KINDS = ("local", "slurm", "pbs")


def builtin_path(name: str) -> Path:
    here = Path(__file__).resolve().parent
    # A wheel carries configs/ in this folder; a checkout has it at the top.
    home = here if (here / "configs").is_dir() else here.parents[1]
    return home / "configs" / f"{name}.yaml"
