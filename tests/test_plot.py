"""The plots draw the numbers that the results hold."""

import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import permlm
from permlm import plot


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def model():
    return permlm.fit("cons ~ price + temp", permlm.datasets.icecream(), errors=permlm.AR1(0.5))


def heights(bars):
    return np.array([bar.get_height() for bar in bars])


def test_only_the_plots_are_public():
    public = [name for name in vars(plot) if not name.startswith("_") and name != "annotations"]
    assert sorted(public) == [
        "autocorrelation",
        "fit",
        "null_distribution",
        "power_curves",
        "regions",
        "scree",
    ]


def test_the_counterfactual_is_the_prediction_without_the_terms(ax):
    data = permlm.datasets.lake_huron().assign(post=lambda d: d.year >= 1930)[::-1]
    model = permlm.fit("level ~ year * post", data, errors=permlm.AR1(0.5), time="year")
    observed, fitted, without = plot.fit(model, without=["post", "year:post"], ax=ax).lines
    np.testing.assert_allclose(observed.get_xydata(), data[["year", "level"]])
    np.testing.assert_allclose(fitted.get_xydata(), np.c_[data.year, model.fitted][::-1])
    wanted = np.where(data.year >= 1929, model.predict(data.assign(post=False)).mean, np.nan)
    np.testing.assert_allclose(without.get_ydata(), wanted[::-1])


def test_the_fit_of_panels_has_a_break_between_them(ax):
    y = np.sin(np.arange(12))
    months = np.tile(np.arange("2020-01", "2020-05", dtype="datetime64[M]"), 3)
    model = permlm.fit_arrays(y, np.ones(12), time=months, panel=np.arange(12) // 4)
    assert np.flatnonzero(np.isnan(plot.fit(model, ax=ax).lines[1].get_ydata())).tolist() == [4, 9]


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_marked_draws_make_up_the_pvalue(model, ax, alternative):
    result = permlm.permutation_test(model, "price", alternative=alternative, rng=0)
    assert plot.null_distribution(result, ax=ax) is ax
    others, extreme = (heights(bars).sum() for bars in ax.containers)
    assert others + extreme == 9999
    assert (extreme + 1) / 10_000 == result.pvalue
    assert ax.lines[0].get_xdata()[0] == result.statistic


def test_enumerated_ties_count_as_extreme(ax):
    groups = permlm.fit("y ~ g", {"y": [1, 2, 3, 11, 12, 13], "g": list("aaabbb")})
    plot.null_distribution(permlm.anova(groups, method="manly")["g"], ax=ax)
    others, extreme = (heights(bars).sum() for bars in ax.containers)
    assert extreme / (others + extreme) == 0.1


def test_autocorrelations_agree_with_statsmodels(model, ax):
    from statsmodels.tsa.stattools import acf

    plot.autocorrelation(model, nlags=5, ax=ax)
    for bars, values in zip(ax.containers, (model.residuals, model.innovations), strict=True):
        np.testing.assert_allclose(heights(bars), acf(values, nlags=5)[1:], atol=1e-12)


def test_autocorrelations_pair_rows_by_time_within_panels(ax):
    time, panel = np.array([5, 1, 2, 4, 6, 7, 9]), np.array(list("aaaabbb"))
    fitted = permlm.fit_arrays([3, 1, 4, 1, 5, 9, 2], np.ones(7), time=time, panel=panel)
    e, lag = fitted.residuals, np.where(panel[:, None] == panel, time[:, None] - time, 0)
    plot.autocorrelation(fitted, nlags=4, ax=ax)
    [bars] = ax.containers
    np.testing.assert_allclose(heights(bars), [e @ (lag == k) @ e / (e @ e) for k in (1, 2, 3, 4)])


def test_power_curves_take_functions_numbers_and_simulations(model, ax):
    power = permlm.f_test(model, "price").power
    studies = [
        permlm.simulate(model, "price", test=permlm.f_test, effect=effect, n_datasets=20, rng=0)
        for effect in (2, 0)
    ]
    plot.power_curves([2, 0], {"exact": power, "given": [0.9, 0.1], "simulated": studies}, ax=ax)
    drawn = [line.get_ydata().tolist() for line in ax.lines[:3]]
    assert drawn == [[0.05, power(2)], [0.1, 0.9], [studies[1].rate, studies[0].rate]]
    [band] = ax.collections
    assert band.get_paths()[0].vertices[:, 1].max() == studies[0].high
    with pytest.raises(ValueError, match="'short' must give a power"):
        plot.power_curves([0, 1], {"short": [0.5]}, ax=ax)


def test_scree_draws_the_eigenvalues_over_their_null_quantiles(ax):
    result = permlm.pca_test(permlm.datasets.icecream(), n_resamples=99, rng=0)
    plot.scree(result, level=0.9, ax=ax)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), result.eigenvalues)
    assert len(ax.lines[2].get_xdata()) == result.n_components
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == np.quantile(result.null_distribution[:, 0], 0.9)


def test_results_that_cannot_be_drawn_are_refused(model, ax):
    with pytest.raises(TypeError, match="must come from permutation_test"):
        plot.null_distribution(permlm.f_test(model, "price"), ax=ax)
    by_variable = permlm.pca_test(permlm.datasets.icecream(), strategy="sequential", n_resamples=9)
    with pytest.raises(ValueError, match="strategy='concurrent'"):
        plot.scree(by_variable, ax=ax)


def test_names_stay_text(ax, tmp_path):
    name = r"_$\nonsense{$"
    plot.power_curves([0, 1], {name: [0, 1]}, xlabel=name, ax=ax)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(tmp_path / "plot.svg")
    assert (tmp_path / "plot.svg").read_text().count(f">{name}</text>") == 2


def test_without_axes_a_figure_is_made(model):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = plot.autocorrelation(model).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


def test_a_missing_matplotlib_names_the_extra(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"permlm\[plot\]"):
        plot.autocorrelation(model)


def test_every_permutation_test_has_a_plot_whose_tail_makes_up_p():
    model, few = (
        permlm.fit("temp ~ price", permlm.datasets.icecream()[::4]),
        {"n_resamples": 199, "rng": 0},
    )
    Y = np.random.default_rng(0).normal(size=(30, 4))
    many = permlm.mass_permutation_test(Y, np.c_[np.ones(30), np.arange(30)], 1, **few)
    serial = permlm.durbin_watson(model, method="permutation", alternative="negative", **few)
    pca = permlm.pca_test(Y, **few)
    for result, pvalue in [
        (many, many.pvalue_fwer.min()),
        (serial, serial.pvalue),
        (pca, pca.pvalues[1]),
    ]:
        ax = permlm.plot.null_distribution(result, index=1, ax=Figure().add_subplot())
        assert (sum(bar.get_height() for bar in ax.containers[1]) + 1) / 200 == pvalue
