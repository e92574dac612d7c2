"""What the source imports, against what pyproject.toml declares, and in what order."""

import ast
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

import grimp
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

# The source that may import an extra's packages. The rest must work without them.
USERS = {
    "networkx": ("_graph.py", "_networkx/"),
    "delta": ("_io/places/delta.py",),
}
IMPORTED_BY_DASK = {"cryptography", "jinja2"}  # for TLS keys and the dashboard


def names(requirements):
    return {canonicalize_name(Requirement(text).name) for text in requirements}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


def imports():
    """Each source file with each distribution that it imports, even inside a function."""
    package, providers = ROOT / "daskgraph", packages_distributions()
    return {
        (path.relative_to(package).as_posix(), canonicalize_name(providers.get(top, [top])[0]))
        for path in package.rglob("*.py")
        for top in (module.partition(".")[0] for module in imported_modules(path))
        if top != "daskgraph" and top not in sys.stdlib_module_names
    }


def declared_for(file):
    extras = [extra for extra, users in USERS.items() if file.startswith(users)]
    optional = [text for extra in extras for text in PROJECT["optional-dependencies"][extra]]
    return names(PROJECT["dependencies"] + optional)


def test_every_import_is_declared():
    assert not {(file, name) for file, name in imports() if name not in declared_for(file)}


def test_every_dependency_is_imported():
    optional = [text for extra in USERS for text in PROJECT["optional-dependencies"][extra]]
    unused = names(PROJECT["dependencies"] + optional) - {name for _, name in imports()}
    assert unused == IMPORTED_BY_DASK


def test_no_modules_import_each_other_in_a_cycle():
    """The contracts of ``lint-imports`` miss a cycle through a package's own ``__init__.py``."""
    graph = grimp.build_graph("daskgraph", cache_dir=None)
    needs = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    TopologicalSorter(needs).prepare()
