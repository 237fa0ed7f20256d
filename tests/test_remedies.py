"""A message that offers a remedy has a code, and its caller can follow the remedy."""

import ast
import inspect
import re
from functools import cache
from pathlib import Path

import pytest

import permlm
from permlm._cli import parser
from permlm._common.messages import Message, Option, prefixed
from remedies import files, formulas, models, questions, schemes, series, times
from remedies.callers import is_command, outcome, own, spelt
from remedies.case import USUAL

ROOT = Path(__file__).parents[1]
CASES = [
    case
    for kind in (schemes, questions, models, series, times, formulas, files)
    for case in kind.CASES
]

# Words of the messages that name an option, but that only callers in C or C++ can get.
UNREACHED = {
    "give {blocks} or an exchange": "two_trees: only C++ has `exchange`",
    "this test has no fit of its own": "needs_estimate: Python's tests all come from a Model",
    "family-wise p-values need all the draws": "needs_all_draws: maps take no stop_after",
    "{method} is not one of the enumeration's": "bad_option: Python gives a name",
    "the {adjacency} must list its own points": "bad_adjacency: Python makes the list",
    "the times have no common step": "irregular_time: Python has its own words",
    "a one-sided {alternative} needs": "bad_hypothesis: Python checks first",
    "{weights} must be positive": "bad_weights: Python checks first",
    "the {period} of a season must": "bad_orders: Python checks first",
    "{n_resamples} must be between": "bad_n_resamples: Python checks first",
    "must be strictly between 0 and 1": "bad_level: Python checks first",
    "{memory} is a positive number": "bad_memory: in Python only AutoAR has one, and checks it",
    "must have one label for each row": "bad_shape: Python checks first",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("remedies")


@pytest.fixture(scope="module", autouse=True)
def _one_parser():
    """To build it takes longer than most of these commands."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parser, "_parser", cache(parser._parser))
        yield


def each_caller():
    for case in CASES:
        for caller in case.callers:
            yield pytest.param(case, caller, id=f"{case.code}-{caller}")


def provoked(case, caller, folder):
    refusal, warnings = outcome(caller, USUAL | case.call, folder)
    said = [refusal] if refusal else warnings
    found = [message for message in said if getattr(message, "code", None) == case.code]
    assert found, said
    return found[0], said


def in_words_of(caller, words):
    def option(match):
        value = {None: ..., "True": True, "False": False}.get(match[2], match[2])
        return spelt(match[1], value, caller)

    return re.sub(r"\{(\w+)(?:=(.*?))?\}", option, own(words, caller))


def advised_options(message, caller):
    """Those in the part of a message that follows its cause."""
    if is_command(caller):
        return re.findall(r"--[\w-]+", message.partition("; ")[2])
    remedies = message.template.partition("; ")[2]
    parts = message.parts().items()
    return [str(v) for key, v in parts if isinstance(v, Option) and f"{{{key}}}" in remedies]


@cache
def flags_of(command):
    commands = next(a for a in parser._parser()._actions if a.dest == "command")
    return set(commands.choices[command.removeprefix("permlm ")]._option_string_actions)


def foreign_words(message, command):
    """Python's spellings, and the flags that the command lacks."""
    names = [name for name in permlm.__all__ if "_" in name] + ["Nested", "Contrast", "AutoAR"]
    options = "|".join(sorted(option_names()))
    python = rf"\b(?:True|False|None|{'|'.join(names)})\b|(?<![-\w])(?:{options})=|AR1\(|ARMA\(\w+="
    flags = set(re.findall(r"--[\w-]+", message)) - flags_of(command)
    underscored = [name for name in option_names() if "_" in name and name in message]
    return [*re.findall(python, message), *flags, *underscored]


@pytest.mark.parametrize(("case", "caller"), list(each_caller()))
def test_each_remedy_works(case, caller, folder):
    message, said = provoked(case, caller, folder)
    remedies = {in_words_of(caller, w): c for w, c in case.remedies.items() if own(w, caller)}
    for words, changes in remedies.items():
        assert words in message
        changed = USUAL | case.call | changes
        other = own(changed.pop("caller", None), caller) or caller
        refusal, warnings = outcome(other, changed, folder)
        assert refusal is None, words
        left = [w for w in warnings if w.code == case.code and (words in w or not case.still_told)]
        assert left == [], words
        said = [*said, *warnings]
    assert not (case.unsaid and in_words_of(caller, case.unsaid) in message)
    followed = " ".join(remedies)
    assert [name for name in advised_options(message, caller) if name not in followed] == []
    if is_command(caller):
        assert [word for text in said for word in foreign_words(text, caller)] == [], said


@cache
def option_names():
    """The API's parameters, and the functions that messages send their reader to."""
    functions = [getattr(permlm, name) for name in permlm.__all__]
    functions = [f for f in functions if not isinstance(f, type)]
    functions += [permlm.Model.predict, permlm.AutoAR, permlm.Nested]
    parameters = {name for f in functions for name in inspect.signature(f).parameters}
    return parameters | {f.__name__ for f in functions}


def names_an_option(text, fields):
    placeholders = re.findall(r"\{(\w+)[=}]", text)
    return any(name in option_names() and name not in fields for name in placeholders)


def python_wordings(source):
    """The texts of a module that name an option, other than docstrings and f-strings."""
    found = []

    def visit(node, fields):
        if isinstance(node, ast.JoinedStr):
            return
        if isinstance(node, ast.Call):
            fields = {*fields, *(keyword.arg for keyword in node.keywords)}
        if isinstance(node, ast.Constant) and names_an_option(str(node.value), fields):
            found.append(node.value)
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        for child in () if is_docstring else ast.iter_child_nodes(node):
            visit(child, fields)

    if names_an_option(source, ()):
        visit(ast.parse(source), set())
    return found


def cpp_wordings(source):
    """Likewise. A field is one that the statement makes."""
    source = re.sub(r'"\s+"', "", re.sub(r"(?m)^\s*//.*", "", source))
    return [
        text
        for statement in re.split(r";\s*\n", source)
        for text in re.findall(r'"((?:[^"\\\n]|\\.)*)"', statement)
        if names_an_option(text, re.findall(r'_field\("(\w+)"', statement))
    ]


def test_every_message_that_names_an_option_has_a_case(folder):
    python, cpp = (ROOT / "python" / "permlm").rglob("*.py"), (ROOT / "cpp" / "src").rglob("*.?pp")
    wordings = {text for file in python for text in python_wordings(file.read_text("utf-8"))}
    wordings |= {text for file in cpp for text in cpp_wordings(file.read_text("utf-8"))}
    assert len(wordings) > 80
    shown = []
    for case in CASES:
        refusal, warnings = outcome(case.callers[0], USUAL | case.call, folder)
        shown += [m.template for m in [refusal, *warnings] if m and m.code == case.code]
    missing = {text for text in wordings if not any(text in template for template in shown)}
    assert [text for text in missing if not any(words in text for words in UNREACHED)] == []
    assert [words for words in UNREACHED if not any(words in text for text in missing)] == []


def test_the_scans_find_what_is_planted():
    assert python_wordings('Message("new", "use {blocks}")') == ["use {blocks}"]
    assert python_wordings('Message("new", "{value} is odd", value=1)') == []
    assert cpp_wordings('require(x, "new", "pass "\n "{refit=false}");\n') == ["pass {refit=false}"]
    planted = "use refit=False, n_resamples, f_test, --blocks or --seed"
    expected = {"refit=", "False", "n_resamples", "f_test", "--blocks"}
    assert set(foreign_words(planted, "permlm predict")) == expected


@pytest.mark.parametrize(
    ("template", "left"),
    [
        ("no {skip}; give {names}", "no skip; give names"),
        ("bad; give {skip}", "bad"),
        ("bad; give {skip}, or mend it", "bad; mend it"),
        ("bad; mend it, or give {skip}, or {names}", "bad; mend it, or names"),
        ("bad; give {skip}; or mend it", "bad; mend it"),
    ],
)
def test_a_remedy_that_the_caller_lacks_is_left_out(template, left):
    message = Message("own", template).without(lambda option: option.name == "skip")
    assert (message, message.code) == (left, "own")


def test_a_wrapped_error_keeps_its_code_and_options():
    wrapped = prefixed("in {x}: ", ValueError(Message("inner", "give {refit=false}")), "outer")
    assert (wrapped, wrapped.code) == ("in {x}: give refit=False", "inner")
    assert wrapped.parts() == {"refit=false": Option("refit", False)}
    assert prefixed("in x: ", KeyError("{y}"), "outer").code == "outer"
