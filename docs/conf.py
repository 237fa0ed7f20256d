"""Builds the manual as a site: sphinx-build -W docs build/site."""

import inspect
import re
from pathlib import Path

from sphinx.application import Sphinx

import permlm

project = "permlm"
release = permlm.__version__
html_title = f"permlm {release}"
html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
smartquotes_action = "D"  # Dashes alone: curled quotes would spoil code that is copied.
default_role = "py:obj"
autosummary_generate = False
add_function_parentheses = False
add_module_names = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_attr_annotations = napoleon_use_param = napoleon_use_rtype = False
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
toc_object_entries_show_parents = "hide"


# The files at the top of the project, which stand in for these pages.
OUTSIDE = {"index": "README.md", "notice": "NOTICE.md", "contributing": "CONTRIBUTING.md"}


def _outside(page: str) -> str:
    """With its links as they read from this folder."""
    text = (Path(__file__).parents[1] / OUTSIDE[page]).read_text(encoding="utf-8")
    return re.sub(r"\]\((?!#)(docs/)?", lambda link: "](" if link[1] else "](../", text)


def _entry(name: str, item: object) -> str:
    if not inspect.isclass(item):
        return f".. autofunction:: {name}"
    # A result is never made by hand, so its fields are no signature.
    made = "Parameters\n" in (item.__doc__ or "")
    options = "\n   :members:\n   :inherited-members: BaseException, Mapping, str"
    return f".. autoclass:: {name}{'' if made else '()'}{options}"


def _reference() -> str:
    groups = {
        "Functions": (permlm, inspect.isfunction),
        "Classes": (permlm, inspect.isclass),
        "permlm.plot": (permlm.plot, callable),
        "permlm.datasets": (permlm.datasets, callable),
        "permlm.reference": (permlm.reference, callable),
    }
    text = ""
    for title, (module, belongs) in groups.items():
        items = {n: item for n in module.__all__ if belongs(item := getattr(module, n))}
        index = "\n   ".join([".. autosummary::", ":signatures: none", "", *items])
        entries = [_entry(name, item) for name, item in items.items()]
        about = "" if module is permlm else inspect.getdoc(module)
        body = "\n\n".join([f".. currentmodule:: {module.__name__}", index, *entries])
        text += f"\n## {title}\n\n{about}\n\n```{{eval-rst}}\n{body}\n```\n"
    return text


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    if page in OUTSIDE:
        source[0] = _outside(page) + source[0].partition("\n")[2]
    elif page == "reference/docstrings":
        source[0] += _reference()
    for inside, file in OUTSIDE.items():
        source[0] = source[0].replace(f"../{file}", f"{inside}.md")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
