// What the handle of a model holds.
#pragma once

#include "data.hpp"
#include "permlm/fit.hpp"

struct permlm_model {
  permlm::capi::Data data;
  permlm::Errors request;
  std::size_t period;
  permlm::Fit fit;
};
