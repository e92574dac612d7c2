import io
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from click.testing import CliRunner
from distributed import Client, get_task_stream

import daskgraph as dg
from daskgraph import _demo
from daskgraph._cli import main, terminal
from daskgraph._cli.messages import in_options
from daskgraph._scaling.team import assemble

# K4 on 0-3 with a tail to 4, a triangle on 10-12, one repeat and one loop
EDGES = "0 1\n0 2\n0 3\n1 2\n1 3\n2 3\n3 4\n10 11\n11 12\n10 12\n1 0\n4 4\n"
SMALL_STUDY = "bench --scale 6 --edges 200,400 --edges-per-worker 200 --repeats 1"


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.txt").write_text(EDGES)


def attempt(command):
    return CliRunner().invoke(main, command.split(), catch_exceptions=False)


def run(command):
    done = attempt(command)
    assert done.exit_code == 0, done.output
    return done


def figures(command):
    lines = [line.partition("  ") for line in run(command).stdout.splitlines()]
    return {name: value.strip() for name, _, value in lines}


def table(command):
    return pd.read_csv(io.StringIO(run(f"{command} -o -").stdout), keep_default_na=False)


def refusal(command):
    done = attempt(command)
    assert done.exit_code != 0
    assert done.stdout == ""
    assert done.stderr.count("Error:") == 1
    return done.stderr


def fail_with(monkeypatch, error):
    def read(*arguments, **options):
        raise error

    monkeypatch.setattr("daskgraph._read.read", read)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "daskgraph", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numba", "numpy", "pandas", "pyarrow", "scipy", "distributed"}
    assert all(name in done.stdout for name in main.commands)


def test_version():
    assert run("--version").stdout == f"daskgraph {dg.__version__}\n"


def test_info_says_how_the_file_was_understood():
    shown = figures("info g.txt --partitions 3")
    expected = {"vertices": "8", "edges": "10", "repeats merged": "1", "loops dropped": "1"}
    assert shown.items() >= (expected | {"partitions": "3", "format": "edgelist"}).items()


def test_reading_options_reach_the_reader():
    Path("odd.csv").write_bytes("w|a|b\n1|é|x\n2|x|y\n".encode("cp1252"))
    Path("more.txt").write_text("alone\n")
    options = "--sep | --header --encoding cp1252 --source a --target 2 --vertices more.txt"
    found = table(f"components odd.csv --format edgelist {options}")
    assert found.values.tolist() == [["alone", "alone"], ["x", "x"], ["y", "x"], ["é", "x"]]


def test_several_files_make_one_graph():
    Path("bridge.txt").write_text("4 10\n")
    assert figures("components g.txt bridge.txt")["components"] == "1"


@pytest.mark.parametrize(
    ("command", "function", "arguments"),
    [
        ("components", "connected_components", {}),
        ("components --method leader", "connected_components", {}),
        ("mis --seed 3", "maximal_independent_set", {"seed": 3}),
        ("mis --trials 4", "maximal_independent_set", {"method": "pairwise", "trials": 4}),
        (
            "mis --method tournament --priorities degree",
            "maximal_independent_set",
            {"method": "tournament", "priorities": "degree"},
        ),
        ("truss", "truss_decomposition", {}),
        ("truss -k 4", "k_truss", {"k": 4}),
        ("truss -k 4 --groups", "truss_groups", {"k": 4}),
        ("truss -k 3:4 --groups", "truss_groups", {"k": range(3, 5)}),
        ("communities -k 3", "truss_communities", {"k": 3}),
        ("cores", "core_number", {}),
        ("cores -k 3", "k_core", {"k": 3}),
        ("triangles", "triangles", {}),
        ("clustering", "clustering", {}),
        ("forest", "spanning_forest", {}),
        ("matching --seed 2", "maximal_matching", {"seed": 2}),
        ("color --seed 2", "greedy_color", {"seed": 2}),
    ],
)
def test_a_command_gives_the_table_of_its_function(command, function, arguments):
    assert figures(f"{command} g.txt --partitions 2 --verify -o out.parquet")["verified"] == "yes"
    expected = getattr(dg, function)(dg.read("g.txt"), **arguments).to_pandas()
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), expected)


def test_the_summary_of_a_decomposition_counts_each_level():
    lines = [line.split() for line in run("truss g.txt").stdout.splitlines()]
    assert lines[-4:] == [["trussness", "edges"], ["2", "1"], ["3", "3"], ["4", "6"]]


@pytest.mark.parametrize("span", ["3:6", "3-6", "3..6"])
def test_a_range_of_k_says_which_trusses_exist(span):
    lines = run(f"truss g.txt -k {span}").stdout.splitlines()
    assert [" ".join(line.split()) for line in lines] == [
        "k exists edges vertices",
        "3 yes 9 7",
        "4 yes 6 4",
        "5 no 0 0",
        "6 no 0 0",
    ]


def test_a_range_of_k_can_be_verified_written_and_huge():
    assert table("truss g.txt -k 2:5 --verify")["edges"].tolist() == [10, 9, 6, 0]
    assert run("truss g.txt -k 3:999999999999").stdout.endswith("No larger k has a truss.\n")


@pytest.mark.parametrize(
    "content", ["007,1\nNA,5\n7,2\n", "id\tscore\n007\t1\nNA\t5\n7\t2\n", "007 .1\nNA 5e3\n7 2\n"]
)
def test_priorities_from_a_file_keep_text_ids_as_text(content):
    Path("path.csv").write_text("source,target\n007,NA\nNA,7\n")
    Path("scores").write_text(content)
    found = table("mis path.csv --priorities scores")
    assert found.query("in_set")["vertex"].tolist() == ["NA"]


def test_priorities_for_integer_ids_are_exact():
    Path("big.txt").write_text(f"{2**63 + 1} {2**63 + 2}\n")
    Path("scores.csv").write_text(f"{2**63 + 1},2\n{2**63 + 2},1\n")
    assert table("color big.txt --priorities scores.csv")["color"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1\n1,high\n", "gives '1' the priority 'high'"),
        ("0,1,2\n", "3 columns"),
        ("", "cannot be read"),
        ("0,1\n", "--priorities is missing 7"),
        ("ann,1\n", "not of the graph's kind"),
    ],
)
def test_bad_priorities_are_explained(content, message):
    Path("scores.csv").write_text(content)
    assert message in refusal("mis g.txt --priorities scores.csv")


def test_rounds_checkpoint_and_local_finish_take_effect():
    shown = figures("mis g.txt --partitions 2 --local-finish 0 --rounds r.csv --checkpoint saved")
    rounds = pd.read_csv("r.csv")
    assert list(rounds) == list(dg.connected_components(dg.read("g.txt")).rounds)
    assert len(rounds) == int(shown["rounds"])
    assert os.listdir("saved")
    assert int(figures("mis g.txt --partitions 2 --local-finish 100")["rounds"]) < len(rounds)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("components g.txt -o out.xlsx", "must end in .csv"),
        ("components g.txt -o nowhere/out.csv", "does not exist"),
        ("components g.txt --rounds nowhere/r.csv", "does not exist"),
        ("components g.txt -o out.csv --rounds ./out.csv", "two outputs"),
        ("components g.txt -o out.parquet --spreadsheet-safe", "--spreadsheet-safe is for"),
        ("components g.txt --checkpoint g.txt", "is a file"),
        ("components in.csv -o in.csv", "is an input"),
        ("components in.c* --rounds in.csv", "is an input"),
        ("components in.csv -o link.csv", "is an input"),
        ("components g.txt --vertices in.csv -o in.csv", "is an input"),
        ("mis g.txt --priorities in.csv -o in.csv", "is an input"),
        ("bench in.csv -o in.csv", "is an input"),
        ("bench g.txt --plot plot.bmp", "must end in .png"),
        ("bench g.txt --workers 1,none", "--workers"),
        ("components absent.txt", "no such file"),
        ("components -", "standard input"),
        ("components g.txt --jobs 2", "--jobs needs --cluster"),
        ("components g.txt --cluster local --scheduler somewhere", "not both"),
        ("components g.txt --cluster absent.yaml", "absent.yaml"),
        ("mis g.txt --method luby --trials 2", "--method pairwise"),
        ("mis g.txt --method luby --priorities degree", "--method counter"),
        ("mis g.txt --priorities degrees", "no such file"),
        ("truss g.txt -k 1", "at least 2"),
        ("truss g.txt -k 5:3", "smaller k first"),
        ("truss g.txt -k many", "3:10"),
        ("truss g.txt --groups", "needs -k"),
        ("truss g.txt -k 3:5 --rounds r.csv", "needs --groups"),
        ("generate star 3 -o star.mtx", "must end in"),
        ("generate star 3 -o nowhere/star.txt", "does not exist"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(monkeypatch, command, message):
    Path("in.csv").write_text("1,2\n")
    Path("link.csv").symlink_to("in.csv")
    fail_with(monkeypatch, AssertionError("the graph was read"))
    assert message in refusal(command)
    assert sorted(os.listdir()) == ["g.txt", "in.csv", "link.csv"]
    assert Path("in.csv").read_text() == "1,2\n"


def test_bad_data_gives_one_line_that_names_options():
    Path("lists.txt").write_text("1 2 3 4\n2 3\n3 4 5\n")
    (line,) = refusal("components lists.txt").splitlines()
    assert "lists.txt" in line
    assert "--format adjlist" in line


@pytest.mark.parametrize(
    ("python", "shell"),
    [
        ("say which with header=True or header=False", "say which with --header or --no-header"),
        ('pass format="adjlist", or sep=', "pass --format adjlist, or --sep"),
        ("pass source=0 and target=2", "pass --source 0 and --target 2"),
        ("sep must be one character", "--sep must be one character"),
        ("data/source=1/a.csv holds 'sep='", "data/source=1/a.csv holds 'sep='"),
    ],
)
def test_messages_speak_of_options(python, shell):
    assert in_options(python) == shell


@pytest.mark.parametrize(
    "kind", [dg.InputError, ValueError, TypeError, OSError, RuntimeError, TimeoutError]
)
def test_an_expected_error_has_no_traceback(monkeypatch, kind):
    fail_with(monkeypatch, kind("it broke \x1b[2J"))
    assert refusal("info g.txt") == "Error: it broke \\x1b[2J\n"


def test_running_out_of_memory_and_ctrl_c(monkeypatch):
    fail_with(monkeypatch, MemoryError())
    assert "out of memory" in refusal("info g.txt")
    fail_with(monkeypatch, KeyboardInterrupt())
    done = attempt("info g.txt")
    assert (done.exit_code, done.output) == (130, "Interrupted.\n")


def test_a_wrong_answer_is_not_written(monkeypatch):
    def verify(result):
        raise dg.VerificationError("0 and 1 are apart")

    monkeypatch.setattr(dg.Result, "verify", verify)
    assert "wrong: 0 and 1 are apart" in refusal("components g.txt --verify -o out.csv")
    assert not Path("out.csv").exists()


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "daskgraph", "generate", "path", "50000", "-o", "-"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode != 0
    assert [line for line in done.stderr.splitlines() if "compiling" not in line] == []


def test_a_warning_is_one_line_and_stays_out_of_the_table():
    Path("formulas.csv").write_text("source,target\n=1+1,b\n")
    done = run("forest formulas.csv -o -")
    assert done.stdout == 'source,target\n"=1+1","b"\n'
    (warning,) = [line for line in done.stderr.splitlines() if "compiling" not in line]
    assert warning.startswith("Warning: ")
    assert "; --spreadsheet-safe puts" in warning
    assert table("forest formulas.csv --spreadsheet-safe")["source"].tolist() == ["'=1+1"]


def test_control_characters_are_exact_in_a_pipe_and_spelled_out_in_a_terminal(monkeypatch, capsys):
    Path("codes.csv").write_text("from\x1b[2J,to\na\x1b[31m,b\n")
    reading = "codes.csv --header --source 0 --target 1"
    assert "from\\x1b[2J" in run(f"info {reading}").stdout
    assert table(f"forest {reading}")["source"].tolist() == ["a\x1b[31m"]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    terminal.table_stream().write("é\x1b[31m\r\x9b\n".encode())
    assert capsys.readouterr().out == "é\\x1b[31m\\r\\x9b\n"


@pytest.mark.parametrize(
    ("command", "output", "expected"),
    [
        ("rmat 5 --seed 1", "made.txt", lambda: dg.generate.rmat(5, 512, seed=1)),
        ("gnm 30 9 --seed 2", "folder", lambda: dg.generate.gnm(30, 9, seed=2)),
        ("star 4", "made.csv", lambda: dg.generate.star(4)),
        ("path 9 --shuffle", "made.tsv", lambda: dg.generate.path(9, shuffle=True)),
        ("grid 3 4 --partitions 2", "made.parquet", lambda: dg.generate.grid(3, 4)),
    ],
)
def test_a_generated_graph_reads_back(command, output, expected):
    assert figures(f"generate {command} -o {output}")["edges"] == str(expected().num_edges)
    pd.testing.assert_frame_equal(dg.read(output).to_pandas(), expected().to_pandas())
    if output == "folder":
        assert dg.read(output).num_vertices == 30


def test_bench_writes_the_table_and_the_plot():
    assert "Weak scaling" in run(f"{SMALL_STUDY} --workers 1,2").stdout
    rows = pd.read_csv("scaling.csv")
    assert rows.groupby("study").size().to_dict() == {"strong": 8, "weak": 4}
    assert (rows["partitions"] == rows["workers"]).all()
    for (study, *_), series in rows.groupby(["study", "graph", "algorithm"]):
        one, two = series.itertuples()
        assert (two.edges > one.edges) if study == "weak" else (two.edges == one.edges)
        work = 2 if study == "weak" else 1
        assert two.speedup == pytest.approx(work * one.seconds / two.seconds)
        assert two.efficiency == pytest.approx(two.speedup / 2)
    assert Path("scaling.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_users_cluster_is_used_and_left_as_it_was(worker_processes):
    where = f"--scheduler {worker_processes.scheduler_address}"
    with Client(worker_processes, set_as_default=False) as client:
        workers = client.run(os.getpid)
        with get_task_stream(client) as stream:
            assert figures(f"components g.txt {where}")["components"] == "2"
        assert stream.data
        run(f"bench g.txt --study strong --algorithm components --repeats 1 {where}")
        assert pd.read_csv("scaling.csv")[["workers", "edges"]].values.tolist() == [
            [1, 10],
            [2, 10],
        ]
        assert "the cluster has 2" in refusal(f"{SMALL_STUDY} --workers 3 {where}")
        assert client.run(os.getpid) == workers


def test_a_team_keeps_the_other_workers_idle(client):
    one, both = assemble(client, 1), assemble(client, 2)
    with one.at_work(), get_task_stream(client) as stream:
        dg.connected_components(dg.read("g.txt", npartitions=4))
    assert {task["worker"] for task in stream.data} == set(one.addresses) < set(both.addresses)


def test_the_demo_reports_three_verified_answers(capsys):
    _demo.main(scale=6, k=4)
    shown = capsys.readouterr().out
    assert shown.count("verified") == 3
    truss = nx.k_truss(dg.generate.rmat(6, 16 * 2**6).to_networkx(), 4)
    assert f"edges in the truss {truss.number_of_edges()} " in " ".join(shown.split())
