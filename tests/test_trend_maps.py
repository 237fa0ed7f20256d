"""The trends of many series."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import stats
from statsmodels.stats.multitest import multipletests

import permlm
from permlm import trend_test

FEW = {"n_resamples": 99, "rng": 0, "memory": 3}
YEARS = pd.date_range("1980", periods=30, freq="YS")


@pytest.fixture(scope="module")
def grid():
    values = np.random.default_rng(0).normal(size=(3, 30, 4))
    values[0, :, :2] += 0.3 * np.arange(30)[:, None]
    values[1, :, 0], values[2, 4:7, 1:3], values[2, :5, 3] = np.nan, np.nan, np.nan
    return xr.DataArray(values, {"lat": [10.0, 20, 30], "time": YEARS, "lon": [1, 2, 3, 4]})


@pytest.mark.filterwarnings("ignore:.*rows have missing values")
@pytest.mark.parametrize("ranks", [False, True])
def test_each_cell_gets_what_it_would_alone(grid, ranks):
    found = trend_test(grid, per="decade", ranks=ranks, **FEW)
    assert found.slope.dims == ("lat", "lon")
    assert np.isnan(found.pvalue_fwer).sum() == np.isnan(found.low).sum() == 1
    for place in (
        {"lat": 10, "lon": 2},
        {"lat": 20, "lon": 4},
        {"lat": 30, "lon": 2},
        {"lat": 30, "lon": 4},
    ):
        alone = trend_test(grid.sel(place), per="decade", ranks=ranks, **FEW)
        for name in ("slope", "pvalue", "low", "high", "memory_limit"):
            assert float(getattr(found, name).sel(place)) == pytest.approx(
                getattr(alone, name), rel=1e-4
            ), name
    assert (found.pvalue_fwer <= 0.05).values.tolist() == [
        [True, True, False, False],
        *[[False] * 4] * 2,
    ]
    tested = found.to_pandas().dropna()
    np.testing.assert_allclose(tested.pvalue_fdr, stats.false_discovery_control(tested.pvalue))


@pytest.mark.filterwarnings("ignore:.*rows have missing values")
@pytest.mark.parametrize("ranks", [False, True])
def test_each_cell_stops_where_it_would_alone(grid, ranks):
    options = FEW | {"ranks": ranks, "stop_after": 3}
    found, whole = trend_test(grid, **options), trend_test(grid, ranks=ranks, **FEW)
    for place in ({"lat": 10, "lon": 2}, {"lat": 30, "lon": 2}):
        alone = trend_test(grid.sel(place), **options)
        assert found.pvalue.sel(place) == alone.pvalue
    assert alone.pvalue == 3 / alone.n_resamples != whole.pvalue.sel(place)
    tested = found.to_pandas().dropna()
    np.testing.assert_allclose(tested.pvalue_fdr, stats.false_discovery_control(tested.pvalue))
    np.testing.assert_allclose(tested.pvalue_fwer, multipletests(tested.pvalue, method="holm")[1])
    assert np.isnan(found.pvalue_fwer).sum() == 1
    assert "Holm's" in str(found)


def test_draws_are_shared_so_that_copies_of_a_series_cost_nothing(grid):
    one = grid.values[1, :, 1] + 0.03 * np.arange(30)
    found = trend_test(np.outer(one, np.arange(1, 21)), **FEW)
    assert 0.01 < found.pvalue[0] < 0.5
    np.testing.assert_array_equal(found.pvalue_fwer, found.pvalue)


def test_a_dask_array_is_read_by_chunks_and_gives_the_same(grid):
    seen = []

    def noted(block):
        seen.append(block.shape)
        return block

    lazy = da.from_array(grid.values, (2, 10, 3)).map_blocks(noted, meta=np.zeros((0, 0, 0)))
    found = trend_test(grid.copy(data=lazy), **FEW)
    assert len(seen) == 2 * 3 * 2
    xr.testing.assert_allclose(found.to_xarray(), trend_test(grid, **FEW).to_xarray())


def test_a_table_gives_series_with_its_names(grid):
    frame = pd.DataFrame(grid.values[0], YEARS, [*"abcd"])
    found = trend_test(frame, **FEW)
    assert found.slope["b"] == pytest.approx(np.polyfit(np.arange(30), frame.b, 1)[0])
    dated = frame.reset_index(drop=True).assign(year=YEARS.year)
    for other in (
        trend_test(dated, time="year", **FEW),
        trend_test(pl.from_pandas(dated), time="year", **FEW),
        trend_test([*"abcd"], data=dated, time="year", **FEW),
        pickle.loads(pickle.dumps(found)),
    ):
        pd.testing.assert_frame_equal(
            other.to_pandas(intervals=True), found.to_pandas(intervals=True)
        )
    np.testing.assert_array_equal(trend_test(frame.to_numpy().T, dim=1, **FEW).pvalue, found.pvalue)
    with pytest.raises(ValueError, match="'year' looks like a time"):
        trend_test(dated)


def test_series_that_cannot_be_tested_are_told_of_and_one_may_lack_a_season():
    months = pd.date_range("2000", periods=48, freq="MS")
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(48, 4)), months)
    frame[0], frame.iloc[5:, 1], frame.iloc[::12, 2] = 1.0, np.nan, np.nan
    with pytest.warns(permlm.PermlmWarning, match="2 of the series are constant"):
        found = trend_test(frame, **FEW)
    assert found.pvalue.isna().tolist() == [True, True, False, False]
    assert found.slope[2] == pytest.approx(trend_test(frame[2].dropna(), **FEW).slope)
    with pytest.raises(ValueError, match="no series has 8 or more"):
        trend_test(frame[[0, 1]])
