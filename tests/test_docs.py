"""The examples in docstrings and pages run, and the pages' links lead somewhere."""

import doctest
import re
from pathlib import Path

import pytest

import daskgraph as dg

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "deploy" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PUBLIC = {name: getattr(dg, name) for name in dg.__all__}
PUBLIC |= {f"generate.{name}": getattr(dg.generate, name) for name in dg.generate.__all__}
EXAMPLES = [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")]


@pytest.mark.parametrize("name", EXAMPLES)
def test_docstring_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"dg": dg}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize(
    ("page", "name"), [("README.md", "dense"), ("docs/adding-an-algorithm.md", "star")]
)
def test_first_example_of_a_page(page, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1], names)
    assert names[name].num_edges > 0


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "api.md").read_text()
    members = [name for kind in (dg.Graph, dg.Result) for name in vars(kind) if name[0] != "_"]
    assert [name for name in [*PUBLIC, *members] if f"`{name}" not in reference] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
