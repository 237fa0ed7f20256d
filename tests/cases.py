"""The expected values from R and gretl, and the data that they were computed from.

PERMLM_CASES may name another folder with an expected.json and its CSV files.
"""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parent / "data"
BUNDLED = Path(__file__).parents[1] / "python" / "permlm" / "datasets"
PEERS = Path(os.environ.get("PERMLM_CASES", DATA))
CASES = json.loads((PEERS / "expected.json").read_text())


def table(file):
    folder = next(folder for folder in (PEERS, DATA, BUNDLED) if (folder / file).exists())
    return pd.read_csv(folder / file)


def each_case(*kinds, among=CASES):
    """Parametrise a test's `case` argument over the cases of these kinds."""
    chosen = [case for case in among if case["kind"] in kinds and case["status"] != "tool_failed"]
    assert chosen
    return pytest.mark.parametrize("case", chosen, ids=[case["id"] for case in chosen])


def each_group_case(*kinds):
    files = ("groups.json", "questions.json", "maps.json")
    own = [case for file in files for case in json.loads((DATA / file).read_text())]
    return each_case(*kinds, among=own if PEERS == DATA else CASES)


def expected(case):
    """The tool's values, overridden by those recomputed at high precision."""
    return case["values"] | case.get("reference", {})
