"""The examples of the README, the manual and the docstrings."""

import doctest
import importlib
import inspect
import json
import os
import pkgutil
import pydoc
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from matplotlib import pyplot

import permlm
from permlm._cli import main
from released.v0_2.calls import flags

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"```(python|console)\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
COMMAND = re.compile(r"```sh\n(?:pip install \. && )?permlm (.*[^\\\n])\n")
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
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code, shown in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(code, names)
        else:
            command, shown = code.split("\n", 1)
            assert main(shlex.split(command)[2:]) == 0
            shown = shown.replace("'level ~ year'", '"level ~ year"') if os.name == "nt" else shown
        assert capsys.readouterr().out == shown
    if page.parent.name == "guide":
        figures = re.findall(r"\]\(\.\./figures/(.*?)\)", page.read_text("utf-8"))
        assert sorted(figures) == sorted(file.name for file in tmp_path.glob("*.png"))


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if COMMAND.search(page.read_text("utf-8"))],
    ids=lambda p: p.stem,
)
def test_a_command_gives_the_p_value_of_its_page(page, tmp_path, monkeypatch, capsys):
    """Its file, unless it is bundled, is the table of that name in the page's first example."""
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    arguments = shlex.split(COMMAND.search(text)[1])
    if arguments[1].endswith(".csv"):
        exec(BLOCK.search(text)[2], names)
        names[Path(arguments[1]).stem].to_csv(arguments[1], index=False)
        capsys.readouterr()
    assert main([*arguments, "--seed", "1", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert f"  {answer.get('tests', [answer])[-1]['pvalue']:.4g}" in text


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def text_of(folder):
    return "".join(page.read_text("utf-8") for page in (ROOT / "docs" / folder).glob("*.md"))


def test_each_table_of_the_appendix_has_one_script():
    studies = ROOT / "studies"
    scripts = [f.stem for f in studies.glob("*.py") if "publish(TABLES" in f.read_text("utf-8")]
    program = f"for script in {scripts}: print(*__import__(script).TABLES)"
    written = subprocess.check_output([sys.executable, "-c", program], cwd=studies, text=True)
    marked = re.findall(r"<!-- (\w+) -->\n\|", text_of("appendix"))
    assert sorted(marked) == sorted([*written.split(), "agreement"])  # That is by formulas.py.


def test_the_reference_has_every_flag():
    named = set(re.findall(r"--[\w-]+", text_of("reference")))
    assert {flag for own in flags().values() for flag in own} - named <= {"-h"}


def test_the_reference_has_every_public_name():
    page = text_of("reference")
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
        computed = {n for n in dir(item) if isinstance(getattr(item, n), property)} - parameters
        assert entries(item, "Attributes") - computed == parameters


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
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_docstring_examples():
    modules = [info.name for info in pkgutil.walk_packages(permlm.__path__, "permlm.")]
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    # A public class says that its module is the package, and so is found in none of these.
    owners = [importlib.import_module(name) for name in modules if not name.endswith("__main__")]
    for owner in [*owners, *filter(inspect.isclass, PUBLIC.values())]:
        for examples in finder.find(owner, module=None if inspect.ismodule(owner) else False):
            runner.run(examples)
    assert runner.tries > 150
    assert runner.failures == 0
