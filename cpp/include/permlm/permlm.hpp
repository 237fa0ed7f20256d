// permlm: inference for linear models with serially correlated errors.
#pragma once

#include "permlm/control.hpp"
#include "permlm/design.hpp"
#include "permlm/errors.hpp"
#include "permlm/fit.hpp"
#include "permlm/hypothesis.hpp"
#include "permlm/permutation.hpp"
#include "permlm/serial.hpp"
