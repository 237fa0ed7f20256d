// permlm: inference for linear models with serially correlated errors.
#pragma once

#include "permlm/anova.hpp"
#include "permlm/control.hpp"
#include "permlm/covariance.hpp"
#include "permlm/design.hpp"
#include "permlm/diagnostic.hpp"
#include "permlm/errors.hpp"
#include "permlm/exchange.hpp"
#include "permlm/fit.hpp"
#include "permlm/hypothesis.hpp"
#include "permlm/interval.hpp"
#include "permlm/mass.hpp"
#include "permlm/pca.hpp"
#include "permlm/permutation.hpp"
#include "permlm/quadform.hpp"
#include "permlm/run.hpp"
#include "permlm/serial.hpp"
