import dask
import pytest

import daskgraph as dg
from daskgraph._cluster.builtin import KINDS
from daskgraph._cluster.lifetime import walltime_seconds, worker_lifetime
from daskgraph._cluster.profile import load_profile


def written(tmp_path, text):
    path = tmp_path / "profile.yaml"
    path.write_text(text)
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_defaults_suit_long_runs_on_a_shared_machine(kind):
    profile = load_profile(kind, {})
    assert profile["processes"] == 1
    assert profile["security"] is (kind != "local")
    assert profile["scheduler-options"] == {
        "dashboard_address": "127.0.0.1:8787",
        "allowed_failures": 25,
    }


def test_overrides_beat_the_file_which_beats_dask_config(tmp_path):
    path = written(tmp_path, "jobqueue: {slurm: {cores: 4, queue: long, account: null}}")
    site = {"cores": 2, "memory": "3 GiB", "queue": "short", "account": "lab"}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}):
        profile = load_profile(path, {"cores": 8})
    assert [profile[key] for key in site] == [8, 3 * 2**30, "long", "lab"]


def test_yaml_does_not_turn_walltimes_and_accounts_into_other_numbers(tmp_path):
    keys = "{cores: 1, memory: 1GB, walltime: 12:00:00, account: 0123}"
    profile = load_profile(written(tmp_path, f"jobqueue:\n  slurm: {keys}"), {})
    assert (profile["walltime"], profile["account"]) == ("12:00:00", "0123")


def test_local_cluster_names_are_understood():
    profile = load_profile("local", {"n_workers": 3, "threads_per_worker": 2, "jobs": None})
    assert (profile["jobs"], profile["cores"]) == (3, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "jobqueue: {slurm: {waltime: 5}}",
            r"'waltime' in .*profile.yaml: did you mean 'walltime'",
        ),
        ("jobqueue: {slrum: {}}", "did you mean 'slurm'"),
        ("jobqueue: {slurm: {}, pbs: {}}", "exactly one of"),
        ("jobqueue: {slurm: {cores: 2}}", "the cores and the memory"),
        ("jobqueue: {slurm: [1]}", "must hold 'jobqueue:'"),
        ("cores: 4", "must hold 'jobqueue:'"),
        ("", "must hold 'jobqueue:'"),
        ("jobqueue: [", "not valid YAML"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        dg.launch(written(tmp_path, text))


@pytest.mark.parametrize(
    ("kind", "overrides", "message"),
    [
        ("slurm", {"memroy": "1GB"}, "did you mean 'memory'"),
        ("slurm", {"resource_spec": "nodes=1"}, "for pbs only"),
        ("local", {"queue": "long"}, "for slurm and pbs only"),
        ("slurm", {"scheduler_options": {"hots": "x"}}, "did you mean 'host'"),
        ("slurm", {"scheduler_options": {"protocol": "tcp"}}, "'security'"),
        ("slurm", {"jobs": 0}, "jobs must be at least 1"),
        ("slurm", {"cores": "many"}, "cores must be an integer"),
        ("slurm", {"memory": 64}, "size with its unit"),
        ("slurm", {"memory": "lots"}, "size with its unit"),
        ("slurm", {"timeout": "soon"}, "must be a duration"),
        ("slurm", {"security": "no"}, "true or false"),
        ("slurm", {"processes": 32}, "as many cores"),
        ("slurm", {"job_script_prologue": "module load x"}, "must be a list"),
        ("slurm", {"worker_extra_args": ["--resources GPU=1"]}, "one argument an item"),
        ("slurm", {"queue": "long\ntouch x"}, "newline"),
        ("pbs", {"job_extra_directives": ["-V\ntouch x"]}, "newline"),
        ("slurm", {"account": "a\\b"}, "backslash"),
        ("slurm", {"dashboard_address": "0.0.0.0:8787"}, "SSH tunnel"),
        ("local", {"scheduler_options": {"dashboard_address": "login1:1"}}, "SSH tunnel"),
        ("local", {"scheduler_options": {"host": "login1"}}, "loopback"),
        ("local", {"jobs": 1, "n_workers": 2}, "given twice"),
    ],
)
def test_a_bad_override_is_explained(kind, overrides, message):
    with pytest.raises((ValueError, TypeError), match=message):
        load_profile(kind, overrides)


def test_an_unknown_profile_is_explained():
    with pytest.raises(FileNotFoundError, match="did you mean 'slurm'"):
        dg.launch("slrum")
    with pytest.raises(TypeError, match="built-in name"):
        dg.launch(4)


def test_a_machine_that_cannot_submit_is_told_so(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="sbatch is not on the PATH"):
        dg.launch("slurm")


def test_a_bare_dashboard_port_means_loopback():
    profile = load_profile("pbs", {"scheduler_options": {"dashboard_address": ":9000"}})
    assert profile["scheduler-options"]["dashboard_address"] == "127.0.0.1:9000"


@pytest.mark.parametrize(
    ("kind", "text", "seconds"),
    [
        ("slurm", "90", 5400),
        ("pbs", "90", 90),
        ("slurm", "10:30", 630),
        ("pbs", "48:00:01", 172_801),
        ("slurm", "2-12", 216_000),
        ("slurm", "1-00:30", 88_200),
        ("slurm", "UNLIMITED", 0),
    ],
)
def test_walltimes_are_read_as_the_batch_system_reads_them(kind, text, seconds):
    assert walltime_seconds(text, kind) == seconds


@pytest.mark.parametrize("minutes", [1, 10, 60, 2880])
def test_the_successor_comes_before_retirement_and_that_before_the_walltime(minutes):
    lifetime = worker_lifetime(load_profile("slurm", {"walltime": minutes}))
    assert 0 < lifetime.successor_due < lifetime.seconds - lifetime.stagger
    assert 0.9 * 60 * minutes < lifetime.seconds + lifetime.stagger < 60 * minutes


@pytest.mark.parametrize(
    ("overrides", "message"),
    [({"walltime": "2h"}, "HH:MM:SS"), ({"lifetime": "1 hour"}, "before the walltime")],
)
def test_times_that_cannot_work_are_refused(overrides, message):
    with pytest.raises(ValueError, match=message):
        worker_lifetime(load_profile("slurm", overrides))
