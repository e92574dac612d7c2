import os
import shlex
from itertools import pairwise
from pathlib import Path

import pytest
from click.testing import CliRunner

from daskgraph._cli.cluster import cluster
from daskgraph._cluster import script
from daskgraph._cluster.builtin import KINDS
from daskgraph._cluster.jobs import job_script
from daskgraph._cluster.profile import load_profile
from tests.cluster.helpers import output

AWKWARD = "a b'c\"; touch made $(touch made) `touch made` #*"


def printed(*arguments):
    result = CliRunner().invoke(cluster, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize("kind", KINDS)
def test_a_printed_profile_is_the_one_in_configs_and_can_be_loaded(kind, tmp_path):
    text = printed("profile", kind)
    assert text == (Path(__file__).parents[2] / "configs" / f"{kind}.yaml").read_text()
    (tmp_path / "mine.yaml").write_text(text)
    assert load_profile(tmp_path / "mine.yaml", {}) == load_profile(kind, {})


@pytest.mark.parametrize(
    ("kind", "directives"),
    [
        ("slurm", ["#SBATCH -p long", "#SBATCH -t 12:00:00", "#SBATCH --cpus-per-task=16"]),
        (
            "pbs",
            ["#PBS -q long", "#PBS -l walltime=12:00:00", "#PBS -l select=1:ncpus=16:mem=64GB"],
        ),
    ],
)
def test_the_script_is_printed_and_nothing_is_made(kind, directives, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = printed("script", kind, "--set", "queue=long", "--set", "walltime=12:00:00").split("\n")
    assert set(directives) <= set(lines)
    for option in ("--nthreads 16", "--lifetime 42600.0s", "--tls-key", "tls://"):
        assert option in lines[-2]
    assert list(tmp_path.iterdir()) == []


def test_security_can_be_turned_off():
    assert "tls" not in printed("script", "slurm", "--set", "security=false")


def test_a_local_profile_has_no_script():
    with pytest.raises(ValueError, match="no job script"):
        printed("script", "local")


def test_an_override_needs_a_value():
    result = CliRunner().invoke(cluster, ["script", "slurm", "--set", "queue"])
    assert (result.exit_code, "KEY=VALUE" in result.output) == (2, True)


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_values_reach_the_worker_as_text(kind, tmp_path):
    folder = tmp_path / AWKWARD
    folder.mkdir()
    python = folder / "python"
    python.write_text('#!/bin/sh\nprintf "%s\\n" "$@" >arguments\n')
    python.chmod(0o700)
    overrides = dict.fromkeys(["name", "queue", "account", "interface"], AWKWARD) | {
        "python": python,
        "log_directory": folder,
        "shared_temp_directory": folder,
        "local_directory": f"$SCRATCH/{AWKWARD}",
        "worker_extra_args": ["--resources", AWKWARD],
    }
    text = job_script(load_profile(kind, overrides))
    output("bash", "-c", text, cwd=tmp_path, env=os.environ | {"SCRATCH": "/fast disk"})

    words = (tmp_path / "arguments").read_text().splitlines()
    after = dict(pairwise(words))
    assert after["--interface"] == after["--resources"] == AWKWARD
    assert after["--local-directory"] == f"/fast disk/{AWKWARD}"
    assert after["--tls-key"] == f"{folder}/KEYS/key"
    assert not (tmp_path / "made").exists()
    directives = [shlex.split(line)[2:] for line in text.splitlines() if line.startswith("#")]
    assert directives.count([AWKWARD]) == 3


def test_workers_share_a_kernel_cache(monkeypatch, tmp_path):
    profile = load_profile("pbs", {"shared_temp_directory": tmp_path})
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(script, "_PACKAGE", tmp_path)
    assert "NUMBA_CACHE_DIR" not in job_script(profile)

    monkeypatch.setattr(script, "_PACKAGE", tmp_path / "absent")  # unwritable even for root
    assert f"export NUMBA_CACHE_DIR={tmp_path}/kernels\n" in job_script(profile)

    monkeypatch.setenv("NUMBA_CACHE_DIR", "/scratch/my kernels")
    assert "export NUMBA_CACHE_DIR='/scratch/my kernels'\n" in job_script(profile)
