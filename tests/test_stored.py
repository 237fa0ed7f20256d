import pickle

import pytest

import permlm
from permlm import _stored
from problems import icecream


def test_a_pickle_from_a_later_version_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(_stored, "VERSION", _stored.VERSION + 1)
        contents = [pickle.dumps(value) for value in (icecream(), permlm.f_test(icecream(), 1))]
    for content in contents:
        with pytest.raises(ValueError, match="upgrade permlm"):
            pickle.loads(content)
