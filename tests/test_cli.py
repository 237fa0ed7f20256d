"""The command gives the API's answers, and one line for each mistake."""

import importlib.metadata
import io
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import permlm
from cases import DATA
from permlm import _engine
from permlm._cli import coefficients, main, validate
from permlm._cli.process import parse_errors
from permlm._validation.result import Check, Validation

FORMULA = "cons ~ income + price + temp"
ICECREAM = f"icecream '{FORMULA}'"
FEW = {"n_resamples": 99, "rng": 1}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(command):
        return main(shlex.split(command.replace(os.sep, "/"))), *capsys.readouterr()

    return run


@pytest.fixture
def record(run):
    def record(command):
        status, out, err = run(f"{command} --draws 99 --seed 1 --json")
        assert status == 0, err
        return json.loads(out, parse_constant=lambda token: pytest.fail(f"{token} is not JSON"))

    return record


def test_correlation_that_is_left_is_warned_of_and_diagnose_gives_the_cure(run, record):
    huron = "lake_huron 'level ~ year' --time year"
    status, _, err = run(f"test {huron} --draws 99")
    assert (status, err.count("\n"), err.endswith("use --errors auto\n")) == (0, 1, True)
    command = run(f"diagnose {huron} --draws 99")[1].splitlines()[-1]
    quote = '"' if os.name == "nt" else "'"
    assert command == f"permlm test {huron} --errors auto".replace("'", quote)
    assert run(f"{command.removeprefix('permlm')} --draws 99")[::2] == (0, "")
    seatbelts = f"{DATA / 'seatbelts.csv'} 'log_drivers ~ law' --time t"
    assert record(f"diagnose {seatbelts}")["recommended"].endswith("--errors auto --period 12")
    assert record(f"test {seatbelts} --errors auto --period 12")["model"]["errors"]["period"] == 12
    assert (
        "--errors" not in record("diagnose icecream 'price ~ cons * temp * income'")["recommended"]
    )


def icecream(errors=None):
    return permlm.fit(FORMULA, permlm.datasets.icecream(), errors=errors)


def pvalues(found):
    return {test["term"]: test["pvalue"] for test in found["tests"]}


@pytest.mark.parametrize(
    ("flags", "errors", "options"),
    [
        ("", None, {}),
        ("--errors ar1", permlm.AR1(), {}),
        (
            "--errors ar1 --estimator two-step --no-refit",
            permlm.AR1(method="two-step"),
            {"refit": False},
        ),
        ("--alternative less --value 0.003", None, {"alternative": "less", "value": 0.003}),
        ("--method dekker --robust --workers 1", None, {"method": "dekker", "robust": True}),
        ("--errors auto --robust", "auto", {"robust": True}),
        ("--errors auto --period 4", permlm.AutoAR(period=4), {}),
        ("--errors 'ar1 sma1' --period 4", permlm.ARMA(1, 0, seasonal=(0, 1, 4)), {}),
        (
            "--errors 'ar=0.5 sar=0.2 sma=0.1' --period 4",
            permlm.ARMA(ar=0.5, seasonal=(0.2, 0.1, 4)),
            {},
        ),
        ("--shuffle flip --errors ar1=-0.5", permlm.AR1(-0.5), {"shuffle": "flip"}),
    ],
)
@pytest.mark.filterwarnings("ignore:the errors are more correlated")
def test_each_coefficient_is_tested_as_by_the_api(record, flags, errors, options):
    found, model = record(f"test {ICECREAM} {flags}"), icecream(errors)
    expected = [permlm.permutation_test(model, name, **FEW, **options) for name in model.names]
    assert [t["pvalue"] for t in found["tests"]] == [r.pvalue for r in expected]
    # A table's rows share one factorisation, which rounds differently.
    assert [t["statistic"] for t in found["tests"]] == pytest.approx(
        [r.statistic for r in expected], rel=1e-12
    )
    assert [row["estimate"] for row in found["model"]["coefficients"]] == model.params.tolist()


def test_joint_tests_and_intervals(record):
    joint = permlm.permutation_test(icecream(), ["income", "price"], **FEW)
    assert pvalues(record(f"test {ICECREAM} --terms income price")) == {
        "income, price": joint.pvalue
    }
    low, high = permlm.conf_int(icecream(), "temp", level=0.9, **FEW)
    [test] = record(f"test {ICECREAM} --terms temp --conf-int 0.9")["tests"]
    assert test["conf_int"] == {"level": 0.9, "low": low, "high": high}


def test_json_has_null_for_what_is_not_finite(record):
    found = record(f"test {ICECREAM} --terms temp --conf-int 0.999")
    assert found["tests"][0]["conf_int"] == {"level": 0.999, "low": None, "high": None}
    assert "unbounded" in found["warnings"][0]


def test_anova(record):
    model = permlm.fit("ants ~ size * month", permlm.datasets.lizards()[1:])
    permlm.datasets.lizards()[1:].to_excel("lizards.xlsx")
    for flags, options in (("--type 3", {"type": 3}), ("--blocks month", {"blocks": "month"})):
        found = record(f"anova lizards.xlsx 'ants ~ size * month' {flags}")
        with permlm._common.checks.collecting_warnings():
            table = permlm.anova(model, **FEW, **options)
        assert pvalues(found) == {term: row.pvalue for term, row in table.items()}


def test_a_dated_panel_out_of_order(record):
    days = pd.date_range("2024-01-31", periods=10, freq="ME")
    data = permlm.datasets.icecream().assign(day=[*days] * 3, shop=[10] * 10 + [2] * 10 + [3] * 10)
    data = data.sample(frac=0.9, random_state=0)
    data.rename(columns=str.upper).to_csv("shops.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    found = record(f"test shops.csv '{FORMULA}' --time day --panel shop --errors ar1")
    model = permlm.fit(FORMULA, data, errors=permlm.AR1(), time="day", panel="shop")
    assert found["model"]["errors"]["ar"] == [model.errors.rho]
    assert pvalues(found)["price"] == permlm.permutation_test(model, "price", **FEW).pvalue


def test_diagnose(record):
    found, model = record(f"diagnose {ICECREAM}"), icecream(permlm.AR1())
    exact = (
        permlm.durbin_watson(model),
        permlm.durbin_watson(model, modified=True),
        permlm.point_optimal_test(model),
    )
    assert [test["pvalue_parametric"] for test in found["tests"]] == [r.pvalue for r in exact]
    assert (
        found["tests"][0]["pvalue"]
        == permlm.durbin_watson(model, method="permutation", **FEW).pvalue
    )
    assert found["ols_sizes"][-1] == {
        "term": "temp",
        "size": permlm.ols_test_size(model, "temp").size,
    }


def test_pca_takes_the_complete_rows_of_the_numeric_columns(record):
    data = permlm.datasets.icecream()
    data.loc[3, "price"] = None
    data.assign(note="text").to_csv("data.csv")
    found, expected = record("pca data.csv"), permlm.pca_test(data.dropna(), **FEW)
    assert found["names"] == list(data)
    assert found["eigenvalues"] == expected.eigenvalues.tolist()
    assert found["pvalues"] == expected.pvalues.tolist()
    assert found["warnings"] == ["1 of 30 rows have missing values and were dropped: line 5"]


@pytest.mark.parametrize(("difference", "status", "verdict"), [(0, 0, "agree"), (1, 1, "FAILED")])
def test_validate_fails_on_a_disagreement(run, monkeypatch, difference, status, verdict):
    check = Check("planted", "baseline", difference, 0, 1e-9)
    monkeypatch.setattr(validate, "validate", lambda rng: Validation((check,), rng))
    code, out, _ = run("validate --seed 7")
    assert code == status
    assert out.endswith(f"{verdict}; seed 7.\n")
    assert json.loads(run("validate --json")[1])["passed"] == (status == 0)


def test_an_unseeded_run_prints_a_seed_that_repeats_it(run):
    _, first, _ = run(f"test {ICECREAM} --draws 99")
    seed = first.split("seed ")[1].rstrip(".\n")
    assert run(f"test {ICECREAM} --draws 99 --seed {seed}") == (0, first, "")


def test_warnings_go_to_standard_error_with_the_lines_of_the_file(run):
    data = permlm.datasets.icecream()
    data.loc[[0, 7], "temp"] = None
    Path("icecream").write_text("A title\n\n" + data.to_csv(index=False), newline="")
    status, out, err = run(f"test {ICECREAM} --draws 9")
    assert (status, "Rows: 28 used, 2 dropped" in out) == (0, True)
    assert (
        err == "permlm: warning: 2 of 30 rows have missing values and were dropped: lines 4, 11\n"
    )


def test_standard_input_and_a_dot_for_the_other_columns(record, monkeypatch):
    content = permlm.datasets.icecream().to_csv(index=False).encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert record("test - 'Cons ~ . - Period'")["tests"] == record(f"test {ICECREAM}")["tests"]


def test_headers_are_never_evaluated_nor_sent_raw_to_the_terminal(run):
    code = "open('evaluated', 'w')"
    data = permlm.datasets.icecream().rename(columns={"price": code, "temp": "\x1b[2J$\\x{$"})
    data.to_csv("data.csv", index=False)
    status, out, _ = run("test data.csv 'cons ~ .' --draws 9")
    assert (status, code in out, "\x1b" in out) == (0, True, False)
    assert not Path("evaluated").exists()


@pytest.mark.parametrize(
    ("command", "title"),
    [
        (f"test {ICECREAM} --terms temp", "temp = 0: p = "),
        ("anova lizards 'ants ~ size'", "size = 0: p = "),
        (f"diagnose {ICECREAM}", "Residual autocorrelation"),
        ("pca icecream", "Scree plot"),
    ],
)
def test_plots_are_saved(run, command, title):
    assert run(f"{command} --draws 99 --plot plot.svg")[0] == 0
    assert title in Path("plot.svg").read_text()


@pytest.mark.parametrize(
    ("text", "errors"),
    [
        ("none", None),
        ("AR(1)", permlm.AR1()),
        ("ar1=.5", permlm.AR1(0.5)),
        ("ar2", permlm.ARMA(2, 0)),
        ("ma(1)", permlm.ARMA(0, 1)),
        ("arma(2, 1)", permlm.ARMA(2, 1)),
        ("ma1=-0.3", permlm.ARMA(ma=[-0.3])),
        ("ar=1.3,-0.39 ma=0.3", permlm.ARMA(ar=[1.3, -0.39], ma=[0.3])),
    ],
)
def test_error_processes(text, errors):
    assert parse_errors(text, None) == errors


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "give a command"),
        (f"test {ICECREAM} --draws many", "--draws: invalid int value"),
        ("test icecrem 'a ~ b'", "did you mean 'icecream'?"),
        ("test . 'a ~ b'", "Permission denied" if os.name == "nt" else "Is a directory"),
        ("test icecream 'cons ~ tmep'", "did you mean 'temp'?"),
        ("test icecream 'cons ~ (temp'", "cannot read the formula"),
        ("test icecream 'cons ~ log(temp - 41)'", "'log(temp - 41)', line 2;"),
        ("test icecream 'cons ~ C(period)'", "a level for every row"),
        (f"test {ICECREAM} --errors arma10000,1", "order p must be at most"),
        (f"test {ICECREAM} --errors ar2=0.5", "--errors cannot be"),
        (f"test {ICECREAM} --estimator ml", "--estimator needs errors"),
        (f"test {ICECREAM} --errors ar1 --robust --method dekker", "Pass --no-refit"),
        (f"test {ICECREAM} --errors ar1 --period 4", "--period goes with"),
        (f"test {ICECREAM} --errors 'ar1 sar1'", "--period goes with"),
        (f"test {ICECREAM} --errors 'ar1 sar=0.5' --period 4", "mixes orders and coefficients"),
        (f"test {ICECREAM} --errors ar1 --method manly", "--method manly has no"),
        (f"test {ICECREAM} --time income", "time 76 is repeated"),
        (f"test {ICECREAM} --draws 0", "--draws must be at least 1"),
        (f"test {ICECREAM} --seed -1", "--seed must be at least 0"),
        (f"test {ICECREAM} --conf-int 95", "--conf-int must be strictly between"),
        (f"test {ICECREAM} --conf-int .9 --terms income temp", "single coefficients"),
        (f"test {ICECREAM} --whole-blocks", "--whole-blocks needs --blocks"),
        (f"test {ICECREAM} --plot nowhere/plot.png", "does not exist"),
        (f"test {ICECREAM} --plot plot.doc", "--plot must end in"),
        (f"test {ICECREAM} --encoding klingon", "--encoding 'klingon' is unknown"),
        ("test odd.csv 'y ~ 1' --time far", "the limit is 1,000,000,000"),
        ("test odd.csv 'y ~ 1' --time holed", "is missing in line 3;"),
        ("test odd.csv 'y ~ empty'", "column 'empty' has no values"),
        ("pca lizards", "two or more different columns"),
        ("pca icecream --components 2", "--components only with --strategy sequential"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(run, command, message):
    Path("odd.csv").write_text(
        "y,far,holed,day,empty\n1,1,1,2024-01-01,\n5,2,,2024-01-02,\n2,1e12,3,2024-01-03,\n"
    )
    status, out, err = run(command)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("permlm: error: ")
    assert message in err


def test_an_interrupt_is_quiet(run, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(coefficients, "coefficients", interrupted)
    assert run(f"test {ICECREAM}") == (130, "", "")


def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "permlm", "--cmake-dir"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_version_and_cmake_dir(run):
    assert run("--version") == (0, f"permlm {importlib.metadata.version('permlm')}\n", "")
    assert run("--cmake-dir")[1] == f"{_engine.folder() / 'lib/cmake/permlm'}\n"


@pytest.mark.parametrize("command", ["", "test", "anova", "diagnose", "pca", "validate"])
def test_help_has_examples(run, command):
    status, out, _ = run(f"{command} --help")
    assert (status, f"examples:\n  permlm {command}" in out) == (0, True)


def test_help_loads_no_heavy_library():
    script = (
        "import sys, permlm._cli; permlm._cli.main(['test', '--help']); "
        "print({'numpy', 'pandas', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")


@pytest.mark.filterwarnings("ignore::permlm.PermlmWarning")
@pytest.mark.parametrize(
    ("formula", "flags", "model", "options"),
    [
        ("y_ri ~ x", "--clusters id", {}, {"clusters": "id"}),
        ("y_ri ~ x + (1 | id)", "--estimator ml", {"errors": permlm.ARMA(0, 0, method="ml")}, {}),
        (
            "y_w ~ x",
            "--weights v --variance-groups grp",
            {"weights": "v", "variance_groups": "grp"},
            {},
        ),
        (
            "y_car ~ x",
            "--errors car1 --time time --panel id",
            {"errors": permlm.CAR1(), "time": "time", "panel": "id"},
            {},
        ),
        (
            "y_ri ~ x",
            "--blocks grp/id --move rows",
            {},
            {"blocks": permlm.Nested("grp", "id", move="rows")},
        ),
    ],
)
def test_the_flags_for_groups_are_the_apis_options(run, formula, flags, model, options):
    file = DATA / "panel.csv"
    _, out, _ = run(f"test {file} '{formula}' --terms x {flags} --draws 99 --seed 1 --json")
    fitted, record = permlm.fit(formula, pd.read_csv(file), **model), json.loads(out)
    assert record["model"]["loglik"] == pytest.approx(fitted.loglik)
    assert record["model"].get("intercept_sd") == fitted.intercept_sd
    expected = permlm.permutation_test(fitted, "x", **FEW, **options)
    assert record["tests"][0]["pvalue"] == expected.pvalue
    assert record["tests"][0]["statistic"] == pytest.approx(expected.statistic)


def test_anova_takes_repeated_measures(run):
    file, formula = DATA / "rm_mixed.csv", "y ~ group * cond + Error(subject / cond)"
    status, out, _ = run(f"anova {file} '{formula}' --method rde --draws 99 --seed 1")
    table = permlm.anova(permlm.fit(formula, pd.read_csv(file)), method="rde", **FEW)
    assert status == 0
    assert out.splitlines()[1:5] == str(table).splitlines()[1:5]


def test_with_clusters_the_fixed_effects_are_not_tested(run):
    _, out, err = run(f"test {DATA / 'did.csv'} 'y ~ x + unit' --clusters unit --json")
    assert [test["term"] for test in json.loads(out)["tests"]] == ["x"]
    assert "fixed effects are not tested" in err
