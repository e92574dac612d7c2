"""A cluster whose workers are SLURM or PBS jobs."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from daskgraph._cluster import tls
from daskgraph._cluster.jobqueue import BatchCluster, PBSCluster, SLURMCluster
from daskgraph._cluster.jobs import PbsWorkerJob, SlurmWorkerJob
from daskgraph._cluster.keeper import Keeper
from daskgraph._cluster.profile import Profile
from daskgraph._cluster.waiting import wait_for_jobs


class SlurmCluster(BatchCluster, SLURMCluster):
    job_cls: Any = SlurmWorkerJob


class PbsCluster(BatchCluster, PBSCluster):
    job_cls: Any = PbsWorkerJob


_CLUSTERS: dict[str, Any] = {"slurm": SlurmCluster, "pbs": PbsCluster}


@contextlib.contextmanager
def batch_cluster(profile: Profile) -> Iterator[BatchCluster]:
    """A cluster whose workers have connected. On exit its jobs and its keys are gone."""
    cluster_type = _CLUSTERS[profile.kind]
    _check_machine(profile, cluster_type.job_cls.submit_command)
    security = tls.credentials(profile["security"])
    with tls.worker_files(security, profile["shared-temp-directory"]) as files:
        cluster = cluster_type(
            security=security,
            interface=profile["interface"],
            scheduler_options=profile["scheduler-options"],
            cores=profile["cores"],  # these three are for the cluster's own scale()
            memory=profile["memory"],
            processes=profile["processes"],
            profile=profile,
            tls=files,
        )
        with contextlib.closing(cluster):
            Path(profile["log-directory"]).mkdir(parents=True, exist_ok=True)
            keeper = Keeper(cluster, profile)
            cluster.scale(jobs=profile["jobs"])
            cluster.run_in_background(keeper.run)
            wait_for_jobs(keeper, profile, cluster.scheduler_address)
            yield cluster


def _check_machine(profile: Profile, submit: str) -> None:
    if shutil.which(submit) is None:
        raise FileNotFoundError(
            f"{submit} is not on the PATH: a {profile.kind} profile needs a machine that can "
            "submit jobs. Elsewhere use the profile 'local'"
        )
    options = profile["scheduler-options"]
    interface = options.get("interface", None if "host" in options else profile["interface"])
    if interface and interface not in (present := psutil.net_if_addrs()):
        raise ValueError(
            f"this machine has no interface {interface!r}, only {', '.join(present)}. If only "
            "the nodes have it, give the scheduler its own: scheduler-options: {interface: ...}"
        )
