"""The examples of the README, the manual and the docstrings, and the layering of the package."""

import ast
import dataclasses
import doctest
import importlib
import inspect
import os
import pkgutil
import pydoc
import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

import permlm
from permlm._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"```(python|console)\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
LAYERS = [
    "_core _dask _engine _help _messages _stored",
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
MODULES = (permlm, permlm.plot, permlm.datasets, permlm.reference)
PUBLIC = {f"{m.__name__}.{name}": getattr(m, name) for m in MODULES for name in m.__all__}


@pytest.fixture(autouse=True)
def without_a_screen():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code, shown in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(code, {} if page.name == "examples.md" else names)
        else:
            command, shown = code.split("\n", 1)
            assert main(shlex.split(command)[2:]) == 0
            shown = shown.replace("'level ~ year'", '"level ~ year"') if os.name == "nt" else shown
        assert capsys.readouterr().out == shown


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    names = [*permlm.__all__, *permlm.plot.__all__, *permlm.datasets.__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []


def entries(item, section):
    """The names in a section of the docstring, and of those of any base classes."""
    text = "\n\n".join(inspect.getdoc(each) or "" for each in getattr(item, "__mro__", [item]))
    bodies = re.findall(rf"(?ms)^{section}\n-+\n(.*?)(?:\n\n|\Z)", text)
    return {
        n
        for body in bodies
        for line in re.findall(r"(?m)^\S[^:\n]*", body)
        for n in re.findall(r"\w+", line)
    }


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - {"permlm.Summary", "permlm.PermlmWarning"}))
def test_a_docstring_explains_every_argument_or_attribute(name):
    item = PUBLIC[name]
    parameters = {p for p in inspect.signature(item).parameters if not p.startswith("_")}
    if inspect.isfunction(item) or entries(item, "Parameters"):
        assert entries(item, "Parameters") == parameters
        assert entries(item, "Examples")
        assert inspect.isclass(item) or entries(item, "Returns")
    elif issubclass(item, permlm.ClusterResult | permlm.TfceResult):
        assert entries(item, "Attributes") <= parameters
        assert entries(item, "Attributes") | entries(permlm.MassResult, "Attributes") >= parameters
    else:
        assert entries(item, "Attributes") == parameters


@pytest.mark.parametrize("name", PUBLIC)
def test_help_unfolds_no_alias(name):
    text = pydoc.render_doc(PUBLIC[name], renderer=pydoc.plaintext)
    signatures = "\n".join(re.findall(r"(?m)^[ |]*\w+\(.*", text))
    assert not re.search(r"numpy\._typing|numpy\.dtype|permlm\._", signatures)


def test_results_give_their_p_value_one_name_and_keep_the_old():
    lake = permlm.datasets.lake_huron()
    model, few = permlm.fit("level ~ year", lake, errors=permlm.AR1(0.8)), {"n_resamples": 19}
    Y, X = lake[["level", "level"]].to_numpy(), lake[["year"]].assign(one=1)
    with_old_name = [
        permlm.permutation_test(model, "year", **few),
        permlm.f_test(model, "year"),
        permlm.durbin_watson(model),
        permlm.variance_test(model, 1),
        permlm.absolute_value_test(model),
    ]
    for result in with_old_name:
        assert result.to_pandas()[["p", "pvalue"]].to_numpy().tolist() == [[result.pvalue] * 2]
    summary = model.summary().to_pandas()
    assert summary.pvalue.tolist() == summary["p (t-test)"].tolist()
    for result, expected in [
        (table := permlm.anova(model, **few), [table["year"].pvalue]),
        (table := permlm.coefficients(model, **few), table.pvalue),
        (table := permlm.pca_test(lake, **few), table.pvalues),
        (table := permlm.mass_permutation_test(Y, X, 0, **few), table.pvalue),
        (table := permlm.cluster_mass_test(Y, X, 0, **few), table.pvalues),
        (table := permlm.tfce_test(Y, X, 0, **few), table.pvalue_fwer),
    ]:
        assert result.to_pandas().pvalue.tolist() == list(expected) != []


def test_the_citation_has_the_version():
    assert f"\nversion: {permlm.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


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
            n.attr
            for n in ast.walk(ast.parse(file.read_text("utf-8")))
            if isinstance(n, ast.Attribute)
        }
        assert "_model" in file.parts or names.isdisjoint(private), file


@pytest.mark.parametrize("interface", ["bindings", "capi"])
def test_an_interface_includes_only_public_headers(interface):
    folder = ROOT / "cpp" / interface
    for file in set(folder.iterdir()) - {folder / "hooks.cpp"}:
        for header in re.findall(r'#include "(.*)"', file.read_text("utf-8")):
            assert header.startswith("permlm/") or (folder / header).exists(), file


def test_imports_point_one_way():
    level = {name: k for k, layer in enumerate(LAYERS) for name in layer.split()}
    package = ROOT / "python" / "permlm"
    for file in package.rglob("*.py"):
        parts = file.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for name in (
                    [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                ):
                    assert (
                        level.get(name, 0) < level[parts[0]]
                        or name == "_checks"
                        or parts[0] == "__init__"
                    ), (file, name)
