"""What a released version pickled still opens."""

import pickle
import re

import pytest

import permlm
from cases import DATA


def numbers(text):
    return set(re.findall(r"\d+\.\d+", text))


@pytest.mark.parametrize("version", ["0.1.0"])
def test_models_and_results_open_whole(version):
    stored = pickle.loads((DATA / f"stored-{version}.pickle").read_bytes())
    for result, printed in stored:
        assert numbers(printed) <= numbers(str(result))
    model, test = stored[0][0], stored[2][0]
    assert (
        permlm.permutation_test(model, "price", n_resamples=39, rng=test.seed).pvalue == test.pvalue
    )
