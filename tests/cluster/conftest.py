import contextlib
import os
import shutil
import subprocess
import time
import uuid
from types import SimpleNamespace

import pytest
import yaml

from daskgraph._cluster import waiting
from tests.cluster.helpers import output


class Site:
    """One test's profiles, folders and jobs on the one-machine SLURM."""

    def __init__(self, folder):
        self.folder = folder
        self.name = f"test-{uuid.uuid4().hex[:8]}"
        self.logs = folder / "the jobs' logs"
        self.shared = folder / "shared keys"
        self.environment = dict(os.environ)  # before a test puts anything in SLURM's way

    def profile(self, kind, **keys):
        section = {
            "name": self.name,
            "cores": 1,
            "memory": "2 GiB",
            "interface": "lo",
            "dashboard-address": 0,
            "log-directory": str(self.logs),
            "shared-temp-directory": str(self.shared),
            "timeout": "3 minutes",
        }
        path = self.folder / f"{kind}.yaml"
        path.write_text(yaml.safe_dump({"jobqueue": {kind: section | keys}}))
        return path

    def run(self, *command):
        return output(*command, env=self.environment)

    def jobs(self, states="PENDING,RUNNING"):
        listing = self.run("squeue", "-h", "-o%i", f"--name={self.name}", f"--states={states}")
        return sorted(listing.split(), key=int)

    def key_files(self):
        return list(self.shared.glob("keys-*/*"))


@pytest.fixture(scope="session")
def _one_machine_slurm():
    # Never a site's own SLURM: the workers of these tests connect on loopback.
    if "SLURM_CONF" in os.environ and shutil.which("sinfo") and shutil.which("qsub"):
        node = subprocess.run(["sinfo", "-h", "-o%R %D"], capture_output=True, text=True)
        if node.stdout.split() == ["local", "1"]:
            return
    pytest.skip("no one-machine SLURM is running: see deploy/local-slurm.sh")


@pytest.fixture
def time_out_at(monkeypatch):
    """Makes a launch's ``timeout`` run out once its bar has shown these words, and no sooner."""

    def time_out_at(words):
        notes = []

        def monotonic():
            return time.monotonic() + 10**6 * any(words in note for note in notes)

        bar = contextlib.nullcontext(lambda workers, note: notes.append(note))
        monkeypatch.setattr(waiting, "worker_bar", lambda total: bar)
        monkeypatch.setattr(waiting, "time", SimpleNamespace(monotonic=monotonic, sleep=time.sleep))

    return time_out_at


@pytest.fixture
def site(_one_machine_slurm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    site = Site(tmp_path)
    yield site
    for row in site.run("squeue", "-h", "-o%i %Z").splitlines():
        job, folder = row.split(" ", 1)
        if folder == str(tmp_path):
            site.run("scancel", job)
