// A copy of the caller's data, with its terms read.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "boundary.hpp"
#include "permlm/design.hpp"

namespace permlm::capi {

class Data {
 public:
  explicit Data(const permlm_data& given);

  [[nodiscard]] const std::vector<double>& response() const { return response_; }
  [[nodiscard]] Design design() const;

 private:
  [[nodiscard]] std::span<const double> column(std::size_t index) const;
  [[nodiscard]] std::vector<std::string> column_terms(const char* text) const;
  void add_column(const std::string& name);
  void find_variables();

  std::size_t rows_, columns_;
  std::vector<double> response_, regressors_, times_, weights_;
  std::vector<std::int64_t> steps_, variance_groups_;
  std::vector<std::string> names_;
  std::vector<Term> terms_;
  std::vector<Variable> variables_;
};

}  // namespace permlm::capi
