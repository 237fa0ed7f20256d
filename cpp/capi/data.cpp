#include "data.hpp"

#include <cmath>
#include <string_view>

namespace permlm::capi {
namespace {

/// The pieces between the separators, without the spaces around them.
std::vector<std::string> pieces_of(std::string_view text, char separator) {
  std::vector<std::string> pieces;
  for (std::size_t begin = 0, end = 0; begin <= text.size(); begin = end + 1) {
    end = std::min(text.find(separator, begin), text.size());
    const std::string_view piece = text.substr(begin, end - begin);
    const std::size_t first = piece.find_first_not_of(' ');
    if (first == std::string_view::npos) {
      refuse("bad_terms", "data.terms has an empty name; write it as in '1, a, b, a:b'");
    }
    pieces.emplace_back(piece.substr(first, piece.find_last_not_of(' ') + 1 - first));
  }
  return pieces;
}

bool is_centred(std::span<const double> values) {
  double sum = 0;
  double size = 0;
  for (const double value : values) {
    sum += value;
    size += std::abs(value);
  }
  return std::abs(sum) <= 1e-8 * size;
}

}  // namespace

Data::Data(const permlm_data& given)
    : rows_(bounded(given.rows, "data.rows", 1)),
      columns_(bounded(given.columns, "data.columns", 1, most_values / given.rows)),
      response_(copied(&required(given.response, "data.response"), rows_)),
      regressors_(copied(&required(given.regressors, "data.regressors"), rows_ * columns_)),
      times_(copied(given.times, rows_)),
      weights_(copied(given.weights, rows_)),
      steps_(copied(given.steps, rows_)),
      variance_groups_(copied(given.variance_groups, rows_)) {
  for (const std::string& term : column_terms(given.terms)) add_column(term);
  find_variables();
}

Design Data::design() const {
  return {.regressors = {regressors_, rows_, columns_},
          .steps = steps_,
          .names = names_,
          .terms = terms_,
          .variables = variables_,
          .times = times_,
          .weights = weights_,
          .variance_groups = variance_groups_};
}

std::span<const double> Data::column(std::size_t index) const {
  return std::span(regressors_).subspan(index * rows_, rows_);
}

std::vector<std::string> Data::column_terms(const char* text) const {
  std::vector<std::string> terms;
  if (text != nullptr) terms = pieces_of(text, ',');
  for (std::size_t j = 0; text == nullptr && j < columns_; ++j) {
    const bool constant = std::ranges::min(column(j)) == std::ranges::max(column(j));
    terms.push_back(constant ? "1" : "x" + std::to_string(j));
  }
  if (terms.size() == columns_) return terms;
  refuse("bad_terms", "data.terms names " + std::to_string(terms.size()) + " columns of " +
                          std::to_string(columns_) + "; give each column's term, with commas");
}

void Data::add_column(const std::string& name) {
  std::vector<std::string> variables;
  if (name != "1") variables = pieces_of(name, ':');
  std::ranges::sort(variables);
  auto term = std::ranges::find(terms_, variables, &Term::variables);
  if (term == terms_.end()) term = terms_.insert(term, {name, {}, variables});
  term->columns.push_back(names_.size());
  const std::size_t place = term->columns.size();
  names_.push_back(place == 1 ? name : name + "[" + std::to_string(place) + "]");
}

// Beside its interaction with a variable that is not centred, a term is no main effect.
void Data::find_variables() {
  const auto centred = [&](std::size_t index) { return is_centred(column(index)); };
  for (const Term& term : terms_) {
    for (const std::string& name : term.variables) {
      if (std::ranges::find(variables_, name, &Variable::name) != variables_.end()) continue;
      const auto own = std::ranges::find(terms_, std::vector{name}, &Term::variables);
      const bool average = own != terms_.end() && std::ranges::all_of(own->columns, centred);
      variables_.push_back({.name = name, .origin = average ? "" : "0"});
    }
  }
}

}  // namespace permlm::capi
