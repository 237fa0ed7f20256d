"""Every public name. Once released, each keeps working."""

from ._checks import PermlmWarning
from ._model.errors import AR1, ARMA
from ._model.fitting import fit, fit_arrays
from ._model.model import Model
from ._parametric import chi2_test, f_test
from ._permutation.anova import anova
from ._permutation.coefficients import permutation_test
from ._permutation.interval import conf_int
from ._permutation.mass import mass_permutation_test
from ._permutation.pca import pca_test
from ._simulation import simulate
from ._validation.validate import validate

__all__ = [
    "AR1",
    "ARMA",
    "Model",
    "PermlmWarning",
    "anova",
    "chi2_test",
    "conf_int",
    "f_test",
    "fit",
    "fit_arrays",
    "mass_permutation_test",
    "pca_test",
    "permutation_test",
    "simulate",
    "validate",
]
