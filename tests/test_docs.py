"""The examples in docstrings and pages run, and the pages' links lead somewhere."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import daskgraph as dg
from tests.io.reading import strict

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "deploy" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PUBLIC = {name: getattr(dg, name) for name in dg.__all__}
PUBLIC |= {f"generate.{name}": getattr(dg.generate, name) for name in dg.generate.__all__}
PUBLIC_MEMBERS = {
    f"{kind.__name__}.{name}": member
    for kind in (dg.Graph, dg.Result)
    for name, member in vars(kind).items()
    if name[0] != "_"
}
DOCUMENTED = PUBLIC | PUBLIC_MEMBERS
EXAMPLES = [name for name, value in DOCUMENTED.items() if ">>>" in (value.__doc__ or "")]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", EXAMPLES)
def test_docstring_example(name, local_finish):
    example = doctest.DocTestParser().get_doctest(
        DOCUMENTED[name].__doc__, {"dg": dg}, name, None, 0
    )
    assert doctest.DocTestRunner().run(example).failed == 0


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run(code):
    names = {}
    exec("\n".join(code), names)
    return names


def test_the_example_of_adding_an_algorithm(local_finish):
    assert run(blocks("docs/adding-an-algorithm.md", "python")[:1])["star"].num_edges > 0


def test_the_readmes_python(local_finish):
    names = run(blocks("README.md", "python"))
    assert names["clusters"].summary["components"] == 3
    assert sorted(names["best"]["id"]) == ["b", "d", "e"]
    assert names["updated"].num_edges == 4


@pytest.mark.slow
def test_the_readmes_commands():
    for line in blocks("README.md", "sh")[1].splitlines():
        command = [sys.executable, "-m", *shlex.split(line, comments=True)]
        assert "edges" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


@strict
@pytest.mark.parametrize("last", [-1, pytest.param(None, marks=pytest.mark.slow)])
def test_the_tasks(last, local_finish):
    """The last one starts a cluster."""
    records = {"unique_id": [1, 2, 3, 4], "email": ["a", "a", None, "b"], "phone": [5, 6, 6, None]}
    pd.DataFrame(records).to_parquet("records.parquet")
    pairs = {"match_probability": [0.95, 0.6], "unique_id_l": [1, 2], "unique_id_r": [2, 3]}
    pd.DataFrame(pairs).to_parquet("predictions.parquet")
    kinship = "s1\ts2\t900\t0.25\ns2\ts3\t900\t0.125\ns1\ts3\t900\t0.01\n"
    Path("study.kin0").write_text(f"#IID1\tIID2\tNSNP\tKINSHIP\n{kinship}")
    Path("study.psam").write_text("#IID\tSEX\ns1\t1\ns2\t2\ns3\t1\ns4\tNA\n")
    Path("follows.csv").write_text("follower,followee\nann,bo\nbo,cy\ncy,ann\ncy,di\ned,flo\n")
    names = run(blocks("docs/tasks.md", "python")[:last])
    assert names["unique"]["unique_id"].tolist() == [1, 3, 4]
    assert names["people"].to_pandas()["size"].tolist() == [3, 1]
    assert names["unrelated"].tolist() == ["s1", "s3", "s4"]
    assert (names["densest"].summary["k"], len(pd.read_csv("densest.csv"))) == (3, 3)
    assert (len(names["in_polars"]), len(names["in_arrow"]), *names["sizes"]) == (
        6,
        6,
        ("ann", 4),
        ("ed", 2),
    )
    assert last or pd.read_parquet("groups")["component"].nunique() == 2


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "api.md").read_text()
    members = [name for kind in (dg.Graph, dg.Result) for name in vars(kind) if name[0] != "_"]
    assert [name for name in [*PUBLIC, *members] if f"`{name}" not in reference] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]
