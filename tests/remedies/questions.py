"""Messages about what is tested, estimated or plotted."""

import numpy as np

from .callers import Only
from .case import DATA, MANY, MAPS, PAIRWISE, Case, panels

ANOVAS = ["anova", "permlm anova"]
ONE_TEST = Only("permutation_test", "permlm test")
ANOVA = Only("anova", "permlm anova")
CELL_SHORT = DATA[(DATA.arm == "new") | (DATA.t < 3)]
CENTRED = {"centre the covariate, as in scale(x)": {"formula": "y ~ a * scale(x)"}}

CASES = [
    # Hypotheses and intervals.
    Case(
        "needs_all_draws",
        ["coefficients", "permlm test", *PAIRWISE],
        {"conf_int": 0.8, "stop_after": 5},
        {"leave out {stop_after}": {"stop_after": None}},
    ),
    Case(
        "one_sided",
        ["coefficients", "permlm test", *PAIRWISE],
        {"conf_int": 0.8, "alternative": "less"},
        {"leave out {alternative}": {"alternative": None}},
    ),
    Case(
        "unbounded_interval",
        ["conf_int", "permlm test", "permlm pairwise"],
        {"level": 0.99},
        {"lower the level": {"level": 0.8}, "add draws": {"n_resamples": 199}},
    ),
    Case(
        "all_rejected",
        ["conf_int", "permlm test"],
        {"errors": "ar1", "terms": "x", "level": 0.01},
        {"at {level} 0.01; raise the level": {"level": 0.8}},
    ),
    Case(
        "bad_hypothesis",
        ["permutation_test", "permlm test", *MANY],
        {"formula": "y ~ visit + x", "terms": "visit", "alternative": "less"},
        {"test them two-sided": {"alternative": None}, "name one column": {"terms": "visit[T.v1]"}},
    ),
    Case(
        "bad_hypothesis",
        ["permutation_test", "coefficients", "permlm test", *MANY],
        {"terms": "x > 0"},
        {
            "write it with '=', and give the side as the {alternative}": {
                "terms": "x = 0",
                "alternative": "greater",
            }
        },
    ),
    Case(
        "bad_hypothesis",
        ["permutation_test", "f_test", "permlm test"],
        {"formula": "y ~ x + z", "terms": "x + z"},
        {"needs an '='": {"terms": "x + z = 0"}, "give a list of them": {"terms": ["x", "z"]}},
    ),
    Case(
        "two_values",
        ["permutation_test", "coefficients", "f_test", "validate", "permlm test", *MANY],
        {"terms": "x = 1", "value": 2},
        {"leave out {value}": {"value": None}},
    ),
    Case(
        "bad_terms",
        ["permutation_test", "permlm test"],
        {"terms": ["x", "x"]},
        {"list it once": {"terms": "x"}},
    ),
    Case(
        "joint_test",
        ["permlm test"],
        {"terms": ["a", "x"], "conf_int": 0.8},
        {
            "leave out {terms}": {"terms": None},
            "name one column": {"terms": "x"},
            "add {each}": {"each": True},
        },
    ),
    Case(
        "conditional_effect",
        ["permutation_test", "f_test", "permlm test", *MANY],
        {"formula": "y ~ a * x"},
        CENTRED | {"test the terms together": {"terms": ["a", "a:x"]}},
    ),
    Case(
        "conditional_effect",
        ["coefficients", "conf_int"],
        {"formula": "y ~ a * x"},
        CENTRED | {"test the terms together": {"caller": ONE_TEST, "terms": ["a", "a:x"]}},
    ),
    Case(
        "conditional_effect",
        ["permutation_test", "f_test", "permlm test"],
        {"formula": "y ~ a * arm", "terms": "a[T.q]"},
        {"use anova": {"caller": ANOVA}, "test the terms together": {"terms": ["a", "a:arm"]}},
    ),
    Case(
        "no_terms",
        ANOVAS,
        {"formula": "y ~ 1", "terms": "Intercept"},
        {
            Only("test that with permutation_test", "test that with permlm test"): {
                "caller": ONE_TEST
            }
        },
    ),
    Case(
        "liberal_test",
        ["chi2_test", "absolute_value_test"],
        {"data": DATA[:12]},
        {"use f_test": {"caller": "f_test"}, "or permutation_test": {"caller": "permutation_test"}},
    ),
    Case(
        "too_large_to_validate",
        ["validate"],
        {"formula": "y ~ a + (1 | unit)", "n_resamples": 10**5},
        {"lower {n_resamples}": {"n_resamples": 1}},
    ),
    Case(
        "too_wide",
        ["permutation_test"],
        {"data": panels(16_000, 2), "formula": "y ~ x + unit", "terms": "x", "errors": "ar1=0.5"},
        {"use the default method, with the units as the {panel}": {"panel": "unit"}},
    ),
    Case(
        "too_wide",
        ["permutation_test"],
        {"data": panels(2_001, 2), "formula": "y ~ x + unit", "terms": "x", "errors": "ar1=0.5"},
        {"make it the {panel}": {"panel": "unit"}},
    ),
    # Marginal means.
    Case(
        "bad_option",
        PAIRWISE,
        {"by": "a"},
        {"name it once": {"formula": "y ~ a * arm", "by": "arm"}},
    ),
    Case(
        "no_factor",
        [*PAIRWISE, "means", "permlm means"],
        {"formula": "y ~ t", "factor": "t"},
        {"write C(t)": {"formula": "y ~ C(t)"}},
    ),
    Case("unknown_level", PAIRWISE, {"control": "P"}, {"did you mean 'p'?": {"control": "p"}}),
    Case(
        "over_limit",
        PAIRWISE,
        {"data": panels(150, 2), "formula": "y ~ unit", "factor": "unit", "n_resamples": 1},
        {"give a {control}": {"control": "u00"}},
    ),
    Case(
        "not_estimable",
        PAIRWISE,
        {"data": CELL_SHORT, "formula": "y ~ visit * arm", "factor": "arm"},
        {
            "drop the interaction": {"formula": "y ~ visit + arm"},
            "or the level": {"data": DATA[DATA.t < 3]},
            Only("with coefficients", "with permlm test"): {
                "caller": Only("coefficients", "permlm test"),
                "terms": "visit[T.v1] = 0",
            },
        },
    ),
    Case(
        "not_estimable",
        MANY,
        {"data": CELL_SHORT, "formula": "y ~ visit * arm", "terms": "arm"},
        {
            "drop the interaction": {"formula": "y ~ visit + arm"},
            "or the level": {"data": DATA[DATA.t < 3]},
        },
    ),
    # Maps.
    Case(
        "bad_hypothesis",
        [*MAPS, "permlm many"],
        {"statistic": "F", "alternative": "less", "correction": Only(command="tfce")},
        {"leave out {statistic}": {"statistic": None}},
    ),
    Case(
        "bad_threshold",
        ["cluster_mass_test", "permlm many"],
        {"threshold": -2, "correction": Only(command="cluster")},
        {"not negative": {"threshold": 2}},
    ),
    Case(
        "bad_threshold",
        ["cluster_mass_test", "permlm many"],
        {"threshold_pvalue": 0.7, "correction": Only(command="cluster")},
        {"{threshold_pvalue} must be at least 1e-12, and below 0.5": {"threshold_pvalue": 0.01}},
    ),
    Case(
        "threshold_like_pvalue",
        ["cluster_mass_test", "permlm many"],
        {"threshold": 0.01, "correction": Only(command="cluster")},
        {"give a p-value as {threshold_pvalue}": {"threshold": None, "threshold_pvalue": 0.01}},
    ),
    Case(
        "two_thresholds",
        ["cluster_mass_test", "permlm many"],
        {"threshold": 2, "threshold_pvalue": 0.01, "correction": Only(command="cluster")},
        {
            "leave out {threshold}": {"threshold": None},
            "or {threshold_pvalue}": {"threshold_pvalue": None},
        },
    ),
    Case(
        "bad_powers",
        ["tfce_test", "permlm many"],
        {"E": 6, "correction": Only(command="tfce")},
        {"{E} and {H} must be from 0 to 5": {"E": 5}},
    ),
    Case(
        "asymmetric_adjacency",
        MAPS,
        {"adjacency": np.array([[0, 1], [0, 0]])},
        {"add its transpose": {"adjacency": 1 - np.eye(2)}},
    ),
    Case(
        "bad_adjacency",
        MAPS,
        {"adjacency": np.ones((2, 3))},
        {"a square matrix": {"adjacency": 1 - np.eye(2)}},
    ),
    Case(
        "bad_adjacency",
        MAPS,
        {"adjacency": 1 - np.eye(3)},
        {"cover them all": {"adjacency": 1 - np.eye(2)}},
    ),
    Case(
        "idle_option",
        ["permlm many"],
        {"threshold": 2},
        {"{correction=max}": {"correction": "cluster"}},
    ),
    # Components.
    Case(
        "needless_components",
        ["pca_test", "permlm pca"],
        {"data": DATA[["y", "x", "z"]], "n_components": 1},
        {"give {n_components} only with {strategy=sequential}": {"strategy": "sequential"}},
    ),
    Case(
        "too_many_components",
        ["pca_test", "permlm pca"],
        {"data": DATA[["y", "x", "z"]], "n_components": 3, "strategy": "sequential"},
        {"{n_components} must be below the rank": {"n_components": 2}},
    ),
    # Plots.
    Case(
        "no_plot",
        ["permlm pca"],
        {"data": DATA[["y", "x", "z"]], "plot": "a.png", "strategy": "sequential"},
        {"need {strategy=concurrent}": {"strategy": "concurrent"}},
    ),
    Case(
        "no_plot",
        ["permlm many"],
        {"plot": "a.png", "shape": [2, 1, 1]},
        {"leave it out": {"plot": None}},
    ),
    Case(
        "no_plot",
        ["permlm test", "permlm anova", "permlm pairwise"],
        {"plot": "a.png", "n_resamples": 10**7},
        {"{n_resamples} may be at most": {"n_resamples": 19}},
    ),
    Case(
        "plot_cut_short",
        ["permlm test"],
        {"plot": "a.png", "data": panels(25, 2), "formula": "y ~ x + z + unit", "terms": None},
        {"choose with {terms} and {each}": {"terms": ["x", "z"], "each": True}},
    ),
    Case(
        "plot_cut_short",
        ["permlm pairwise"],
        {"plot": "a.png", "data": panels(8, 2), "formula": "y ~ unit", "factor": "unit"},
        {},
        unsaid="choose",
    ),
]
