"""What was written against version 0.1.0 still runs and agrees, and what it stored still opens."""

import gzip
import json
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest

import permlm
from cases import DATA
from released import calls

RECORDS = Path(calls.__file__).parent
ANSWERS, SIGNATURES = json.loads(gzip.decompress((RECORDS / "answers.json.gz").read_bytes()))
STORED = {
    f"{name}, pandas {major}": record
    for major in range(2, min(int(pd.__version__.split(".")[0]), 3) + 1)
    for name, record in pickle.loads(
        gzip.decompress((RECORDS / f"stored-pandas{major}.pickle.gz").read_bytes())
    ).items()
}

# A later version may warn where this one was silent.
pytestmark = pytest.mark.filterwarnings("ignore::permlm.PermlmWarning")


def assert_holds(found, recorded, tolerance, place=""):
    """Everything recorded is found again; more may have been added."""
    if isinstance(recorded, dict):
        for key in recorded.keys() - {"iterations"}:
            sampled = key.startswith("pvalue") and recorded.get("n_resamples") and "par" not in key
            assert_holds(found[key], recorded[key], 1e-12 if sampled else tolerance, key)
    elif isinstance(recorded, list):
        assert len(found) == len(recorded), place
        for one, other in zip(found, recorded, strict=True):
            assert_holds(one, other, tolerance, place)
    elif isinstance(recorded, float):
        assert found == pytest.approx(recorded, rel=tolerance, abs=tolerance, nan_ok=True), place
    else:
        assert found == recorded, place


@pytest.mark.parametrize(("name", "call"), list(calls.calls()), ids=list(ANSWERS))
def test_a_call_gives_what_it_gave(name, call):
    known = name in calls.FORMULAS or name.endswith((*calls.KNOWN, "known", "table", "blocks"))
    searched = not known or "plug-in" in name
    assert_holds(calls.attributes(call()), ANSWERS[name], 2e-5 if searched else 1e-8)


def test_signatures_only_grow():
    now = calls.signatures()
    for name, parameters in SIGNATURES.items():
        assert [p for p in parameters if p not in now[name]] == [], name
        positional = [p for p in parameters if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name


@pytest.mark.parametrize("name", STORED)
def test_a_pickle_opens_whole_and_can_be_stored_again(name):
    content, attributes, uses = STORED[name]
    opened = pickle.loads(content)
    for value in (opened, pickle.loads(pickle.dumps(opened))):
        assert_holds(calls.attributes(value), attributes, 1e-13)
        assert_holds(calls.uses(value), uses, 2e-5)
        assert str(value)


def test_stored_results_print_what_they_printed():
    stored = pickle.loads((DATA / "stored-0.1.0.pickle").read_bytes())
    for result, printed in stored:
        numbers = [set(re.findall(r"\d[\d.e+-]*\d", text)) for text in (printed, str(result))]
        assert numbers[0]
        assert numbers[0] <= numbers[1]
    model, test = stored[0][0], stored[2][0]
    again = permlm.permutation_test(model, "price", n_resamples=39, rng=test.seed)
    assert again.pvalue == test.pvalue
