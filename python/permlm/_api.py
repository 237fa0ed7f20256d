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
from ._serial.absolute_value import absolute_value_test
from ._serial.autocorrelation import durbin_watson, point_optimal_test
from ._serial.power import autocorrelation_power
from ._serial.quadratic_form import QuadraticForm
from ._serial.size import ols_test_size
from ._serial.variance import residual_variance
from ._serial.variance_inference import variance_test
from ._simulation import simulate
from ._validation.validate import validate

__all__ = [
    "AR1",
    "ARMA",
    "Model",
    "PermlmWarning",
    "QuadraticForm",
    "absolute_value_test",
    "anova",
    "autocorrelation_power",
    "chi2_test",
    "conf_int",
    "durbin_watson",
    "f_test",
    "fit",
    "fit_arrays",
    "mass_permutation_test",
    "ols_test_size",
    "pca_test",
    "permutation_test",
    "point_optimal_test",
    "residual_variance",
    "simulate",
    "validate",
    "variance_test",
]
