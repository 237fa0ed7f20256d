"""The wheel's shared library, called as R or Julia would call it, against the Python API."""

import ctypes
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import permlm
from permlm import AR1, ARMA, CAR1, AutoAR, _core
from permlm._checks import collecting_warnings

HEADER = (Path(__file__).parents[1] / "cpp" / "include" / "permlm" / "permlm.h").read_text()
FILE = {"win32": "bin/permlm_c.dll", "darwin": "lib/libpermlm_c.dylib"}
TYPES = {"double": ctypes.c_double, "size_t": ctypes.c_size_t}
AUTO, CONTINUOUS = 1, 2

RNG = np.random.default_rng(0)
UNIT, YEAR = np.divmod(np.arange(60), 10)
X = np.column_stack([np.ones(60), RNG.normal(size=60), YEAR])
Y = AR1(0.8).recolour(RNG.normal(size=60)) + 2 * RNG.normal(size=10)[YEAR]
TIMES, WEIGHTS = RNG.uniform(0.1, 2, 60).cumsum(), RNG.uniform(1, 2, 60)
STEPS = 1 * (YEAR > 0)


@pytest.fixture(scope="module")
def library():
    found = ctypes.CDLL(
        str(Path(_core.__file__).parent / FILE.get(sys.platform, "lib/libpermlm_c.so"))
    )
    found.permlm_report_new.restype = ctypes.c_void_p
    found.permlm_report_count.restype = ctypes.c_int64
    found.permlm_report_code.restype = found.permlm_version.restype = ctypes.c_char_p
    return found


def struct(name, **members):
    """As the header declares it. An array stands for its address, and is kept alive."""
    body = re.search(rf"(?s)struct permlm_{name} {{(.*?)}}", HEADER)[1]
    declared = re.findall(r"(?m)^  (?:const )?(\w+)(\*| \(\*)? ?(\w+)[;)]", body)
    fields = [
        (member, ctypes.c_void_p if pointer else TYPES.get(kind, ctypes.c_int64))
        for kind, pointer, member in declared
    ]
    made = type(name, (ctypes.Structure,), {"_fields_": fields})()
    made.size, made.kept = ctypes.sizeof(made), []
    for member, value in members.items():
        assert member in dict(fields)
        if not np.isscalar(value):
            made.kept.append(np.asfortranarray(value))
        setattr(made, member, value if np.isscalar(value) else made.kept[-1].ctypes.data)
    return made


# Each is what the structs set, and then the arguments of `fit_arrays` and `permutation_test`.
CASES = {
    "independent": ({}, {}, {}),
    "independent, in time": ({"data": {"times": np.arange(60.0)}}, {"time": range(60)}, {}),
    "known": ({"errors": {"ar": 1, "known": [0.3]}}, {"errors": AR1(0.3)}, {}),
    "plug-in by ML": (
        {"errors": {"ar": 1, "ma": 1, "estimator": 1}, "options": {"plug_in": 1}},
        {"errors": ARMA(1, 1, method="ml")},
        {"refit": False},
    ),
    "seasonal": (
        {"errors": {"ar": 1, "seasonal_ar": 1, "period": 10}},
        {"errors": ARMA(1, 0, seasonal=(1, 0, 10))},
        {},
    ),
    "automatic": (
        {"errors": {"process": AUTO, "period": 10}, "options": {"robust": 1}},
        {"errors": AutoAR(period=10)},
        {"robust": True},
    ),
    "too few cycles": (
        {"errors": {"process": AUTO, "period": 24}},
        {"errors": AutoAR(period=24)},
        {},
    ),
    "automatic panels": (
        {"data": {"steps": STEPS}, "errors": {"process": AUTO}},
        {"errors": "auto", "panel": UNIT},
        {},
    ),
    "panels that share shocks": (
        {"data": {"steps": STEPS, "times": 1.0 * YEAR}, "errors": {"ar": 1}},
        {"errors": AR1(), "panel": UNIT, "time": YEAR},
        {},
    ),
    "continuous and weighted": (
        {"data": {"times": TIMES, "weights": WEIGHTS}, "errors": {"process": CONTINUOUS}},
        {"errors": CAR1(), "time": TIMES, "weights": WEIGHTS},
        {},
    ),
    "layers around a known process": (
        {
            "data": {"steps": STEPS, "variance_groups": UNIT % 2},
            "errors": {"ar": 1, "known": [0.3], "random_intercept": 1},
        },
        {"errors": AR1(0.3), "panel": UNIT, "variance_groups": UNIT % 2, "random_intercept": True},
        {},
    ),
    "clusters": (
        {"errors": {"ar": 1}, "options": {"clusters": UNIT}},
        {"errors": AR1()},
        {"clusters": UNIT},
    ),
    "whole blocks": (
        {"options": {"blocks": UNIT, "whole_blocks": 1, "shuffle": 3}},
        {},
        {"blocks": UNIT, "whole_blocks": True, "shuffle": "both"},
    ),
    "a contrast, stopped early": (
        {
            "hypothesis": {"columns": 0, "contrasts": [0.0, 1, -1], "values": [0.2]},
            "options": {"stop_after": 5},
        },
        {},
        {"terms": "x1 - x2 = 0.2", "stop_after": 5},
    ),
    "one side": ({"hypothesis": {"alternative": 2}}, {}, {"alternative": "less"}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_seed_gives_the_result_and_the_warnings_of_python(library, case):
    members, fitting, testing = CASES[case]
    with collecting_warnings() as warnings:
        expected = permlm.permutation_test(
            permlm.fit_arrays(Y, X, **fitting), **{"terms": 1} | testing, n_resamples=99, rng=7
        )

    usual = {
        "data": {"rows": 60, "columns": 3, "response": Y, "regressors": X},
        "errors": {},
        "hypothesis": {"count": 1, "columns": [1]},
        "options": {"seed": 7, "n_resamples": 99},
    }
    data, errors, hypothesis, options = (
        ctypes.byref(struct(name, **own | members.get(name, {}))) for name, own in usual.items()
    )
    report, model = ctypes.c_void_p(library.permlm_report_new()), ctypes.c_void_p()

    def codes():
        entries = map(ctypes.c_int64, range(library.permlm_report_count(report)))
        return [library.permlm_report_code(report, k).decode() for k in entries]

    assert library.permlm_fit(data, errors, ctypes.byref(model), report) == 0, codes()
    told, found = codes(), struct("test_result")
    assert library.permlm_test(model, hypothesis, options, ctypes.byref(found), report) == 0
    told += codes()
    library.permlm_model_free(model)
    library.permlm_report_free(report)

    assert found.statistic == pytest.approx(expected.statistic, rel=1e-9)
    assert (found.pvalue, found.n_resamples) == (expected.pvalue, expected.n_resamples)
    assert (found.exact, found.refitted) == (expected.exact, expected.refit)
    assert told == [warning.code for warning in warnings]


def test_the_version_is_that_of_the_package(library):
    assert library.permlm_version().decode() == permlm.__version__
