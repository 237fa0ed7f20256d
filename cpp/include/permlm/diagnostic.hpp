// Errors and warnings, as codes with fields.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace permlm {

struct Field {
  enum class Kind { text, number, columns, rows };

  std::string name;
  Kind kind = Kind::text;
  std::string text = {};             ///< As a message shows it; columns by name if they have one.
  std::vector<double> numbers = {};  ///< The number, or the columns or rows counted from 0.
};

struct Diagnostic {
  std::string code;  ///< Such as "aliased_columns". Codes stay from one version to the next.

  /// English with placeholders: `{name}` is the field of that name or, if there is none, an option,
  /// as is `{name=value}`. An interface can so speak of its own flags and lines.
  std::string wording;
  std::vector<Field> fields = {};

  [[nodiscard]] std::string message() const;
};

/// Statistical reasons to doubt a result. Nothing is ever printed.
using Warnings = std::vector<Diagnostic>;

/// What bad input throws.
class Error : public std::invalid_argument {
 public:
  explicit Error(const Diagnostic& diagnostic)
      : std::invalid_argument(diagnostic.message()),
        diagnostic_(std::make_shared<Diagnostic>(diagnostic)) {}

  [[nodiscard]] const Diagnostic& diagnostic() const { return *diagnostic_; }

 private:
  std::shared_ptr<const Diagnostic> diagnostic_;
};

}  // namespace permlm
