"""The commands for contrasts, pairs, predictions and many responses give the API's answers."""

import json
import os
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import permlm
from cases import DATA, table
from permlm._cli import main
from problems import ICECREAM, icecream

FEW = {"n_resamples": 99, "rng": 1}
DRAWS = "--draws 99 --seed 1"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(shlex.split(command.replace(os.sep, "/"))) == status, capsys.readouterr().err
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in command else out

    return run


def test_equations_tables_and_stopping(run):
    start, model = f"test icecream '{ICECREAM}' {DRAWS}", icecream()
    assert run(start).splitlines()[1:6] == str(permlm.coefficients(model, **FEW)).splitlines()[1:6]
    [found] = run(f"{start} --terms 'income = temp' --conf-int 0.9 --json")["tests"]
    wanted = permlm.conf_int(model, "income - temp", level=0.9, **FEW)
    assert (found["estimate"], found["conf_int"]["high"]) == pytest.approx(
        (wanted.estimate, wanted.high)
    )
    [joint] = run(f"{start} --terms 'income = temp = 0' --stop-after 3 --json")["tests"]
    assert joint["pvalue"] == permlm.permutation_test(model, [1, 3], stop_after=3, **FEW).pvalue
    rows = run(f"{start} --terms price 'income - temp' --each --family-wise --json")["tests"]
    each = permlm.coefficients(model, ["price", "income - temp"], family_wise=True, **FEW)
    assert [row["pvalue_fwer"] for row in rows] == each.pvalue_fwer.tolist()
    assert "add --each" in run(f"{start} --terms price temp --family-wise", 2)
    assert "leave out --stop-after" in run(f"{start} --stop-after 5 --conf-int 0.9", 2)


def test_pairwise(run):
    start = f"pairwise lizards 'ants ~ size * month' month {DRAWS}"
    found = run(f"{start} --by size --control june --json")
    model = permlm.fit("ants ~ size * month", permlm.datasets.lizards())
    wanted = permlm.pairwise(model, "month", by="size", control="june", **FEW)
    rows = [(row["term"], row["pvalue_fwer"]) for row in found["tests"]]
    assert rows == list(zip(wanted.names, wanted.pvalue_fwer, strict=True))
    assert [row["mean"] for row in found["means"]] == pytest.approx(wanted.mean)
    assert "--control is 'may', which is not a level" in run(f"{start} --control may", 2)


def test_predict(run):
    lake = permlm.datasets.lake_huron()
    Path("future.csv").write_text("year;note\n1950;a\n1975;b\n")
    start = "predict lake_huron 'level ~ year' --time year --errors ar1"
    found = run(f"{start} --new future.csv --level 0.8 --json --plot fit.png --without year")
    model = permlm.fit("level ~ year", lake, errors=permlm.AR1(), time="year")
    assert found["low"] == pytest.approx(model.predict({"year": [1950, 1975]}, level=0.8).low)
    assert found["forecast"] == [False, True]
    assert run(f"{start} --json")["mean"] == pytest.approx(model.fitted)
    assert "line 2 of the new data does not" in run(f"{start} --new future.csv --forecast", 2)
    Path("cells.csv").write_text("size,month\nsmall,june\nhuge,june\n")
    assert "the level 'huge' of 'size'" in run("predict lizards 'ants ~ size' --new cells.csv", 2)


@pytest.mark.parametrize("left", ["y*", "y00:y59", ".", "y0* + y10:y59"])
def test_many_responses_are_chosen_on_the_left(run, left):
    data = table("signal_fixed.csv")
    found = run(
        f"many {DATA / 'signal_fixed.csv'} '{left} ~ group + x' --terms group {DRAWS} --json"
    )
    wanted = permlm.mass_permutation_test(data.iloc[:, 2:], "group + x", "group", data=data, **FEW)
    assert (found["responses"], found["pvalue_fwer"]) == (
        list(data)[2:],
        wanted.pvalue_fwer.tolist(),
    )


def test_a_map_with_an_adjacency(run):
    Y, edges = table("sensors_one.csv"), table("sensor_edges.csv")
    touch = np.zeros((10, 10))
    touch[edges.a, edges.b] = touch[edges.b, edges.a] = 1
    start = f"many {DATA / 'sensors_one.csv'} 'y* ~ 1' --terms Intercept {DRAWS} --shape 6 10"
    arguments = Y.to_numpy().reshape(-1, 6, 10), np.ones(10), 0
    found = run(f"{start} --correction tfce --H 1 --adjacency {DATA / 'sensor_edges.csv'} --json")
    np.testing.assert_allclose(
        found["score"], permlm.tfce_test(*arguments, H=1, adjacency=touch).score
    )
    found = run(f"{start} --correction cluster --threshold 2 --plot map.png --json")
    assert (
        found["pvalues"]
        == permlm.cluster_mass_test(*arguments, threshold=2, **FEW).pvalues.tolist()
    )

    pd.DataFrame({"one": Y.columns[:-1], "other": Y.columns[1:]}).to_csv("line.csv", index=False)
    found = run(f"{start} --correction cluster --adjacency line.csv --json")
    assert found["masses"] == pytest.approx(permlm.cluster_mass_test(Y, np.ones(10), 0).masses)
    assert "--threshold does not go with" in run(f"{start} --threshold 2", 2)
    assert "must multiply to the 60" in run(f"{start} --shape 7 7", 2)


def test_many_responses_and_trends_stop_early(run):
    Y, file = table("sensors_one.csv"), DATA / "sensors_one.csv"
    start = f"many {file} 'y* ~ 1' --terms Intercept {DRAWS} --stop-after 3"
    wanted = permlm.mass_permutation_test(Y, np.ones(10), 0, stop_after=3, **FEW)
    assert run(f"{start} --json")["pvalue"] == wanted.pvalue.tolist()
    assert "--stop-after does not go with" in run(f"{start} --correction tfce", 2)
    wanted = permlm.trend_test(Y, errors=permlm.AR1(), stop_after=3, **FEW)
    found = run(f"trend {file} 'y*' --errors ar1 {DRAWS} --stop-after 3 --json")
    assert found["pvalue"] == wanted.pvalue.tolist()
