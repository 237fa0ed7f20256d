"""The examples of the README, the manual and the docstrings, and the layering of the package."""

import ast
import dataclasses
import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import permlm
from cases import BUNDLED
from permlm._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"```(python|console)\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
LAYERS = [
    "_core _dask _engine _messages _stored",
    "_checks _display datasets reference",
    "_model _running",
    "_equations",
    "_hypothesis",
    "_parametric _permutation",
    "_study",
    "_serial _simulation",
    "_reading _validation",
    "_api plot",
    "_cli",
    "__init__ __main__",
]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(shutil.copytree(BUNDLED, tmp_path / "data"))
    names = {}
    for kind, code, shown in BLOCK.findall(page.read_text()):
        if kind == "python":
            exec(code, names)
        else:
            command, shown = code.split("\n", 1)
            assert main(shlex.split(command)[2:]) == 0
        assert capsys.readouterr().out == shown


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text()
    names = [
        *permlm.__all__,
        *permlm.plot.__all__,
        *permlm.datasets.__all__,
        *permlm.reference.__all__,
    ]
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []


def test_docstring_examples():
    modules = [info.name for info in pkgutil.walk_packages(permlm.__path__, "permlm.")]
    results = [
        doctest.testmod(importlib.import_module(name))
        for name in modules
        if not name.endswith("__main__")
    ]
    assert sum(result.attempted for result in results) > 30
    assert sum(result.failed for result in results) == 0


def test_only_the_models_package_reads_its_private_members():
    private = {field.name for field in dataclasses.fields(permlm.Model) if field.name[0] == "_"}
    for file in (ROOT / "python" / "permlm").rglob("*.py"):
        names = {
            n.attr for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.Attribute)
        }
        assert "_model" in file.parts or names.isdisjoint(private), file


def test_the_bindings_include_only_public_headers():
    folder = ROOT / "cpp" / "bindings"
    for file in set(folder.iterdir()) - {folder / "hooks.cpp"}:
        for header in re.findall(r'#include "(.*)"', file.read_text()):
            assert header.startswith("permlm/") or (folder / header).exists(), file


def test_imports_point_one_way():
    level = {name: k for k, layer in enumerate(LAYERS) for name in layer.split()}
    package = ROOT / "python" / "permlm"
    for file in package.rglob("*.py"):
        parts = file.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for name in (
                    [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                ):
                    assert (
                        level.get(name, 0) < level[parts[0]]
                        or name == "_checks"
                        or parts[0] == "__init__"
                    ), (file, name)
