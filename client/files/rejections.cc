#include "files/rejections.h"

#include <algorithm>

#include "files/column_look.h"
#include "files/column_names.h"
#include "files/numbers.h"
#include "oteg/status.h"

namespace oteg {
namespace {

// Weights, as of a view, a cart and a purchase, are few. Prices and ratings are many.
bool HasZerosAmongMany(const Fields& values) {
  constexpr double kMostWeights = 6;
  const auto zeros = std::ranges::count(values, std::optional(false), ParseFlag);
  return 20 * zeros > std::ssize(values) && ColumnLook(values).distinct > kMostWeights;
}

}  // namespace

RejectionReader::RejectionReader(const TableLayout& layout, size_t column,
                                 const FileOptions& options)
    : options_(options),
      is_amount_(HasWordOf(layout.NameOf(column),
                           " price amount revenue total sales spend cost quantity qty units ")),
      zeros_are_blanks_(is_amount_ || HasZerosAmongMany(layout.ValuesOf(column))) {}

absl::Status RejectionReader::Interpret(std::string_view type, std::optional<double>& value) const {
  if (value > 0) return absl::OkStatus();
  const bool is_negative = value.value_or(0) < 0;
  const Meaning meaning = is_negative ? options_.negatives : options_.zeros;
  if (meaning == Meaning::kClick) value = 1;
  if (meaning == Meaning::kNothing) value.reset();
  if (meaning != Meaning::kChecked) return absl::OkStatus();
  if (is_negative) {
    if (!is_amount_ && !HasWordOf(type, " return refund cancel ")) return absl::OkStatus();
    return absl::FailedPreconditionError(
        "may be a return, and would be learnt as a dislike: give --negatives skip, or --negatives "
        "dislike if that is meant");
  }
  const bool is_engagement =
      !type.empty() &&
      !HasWordOf(type, " impress show serve display expos skip pass ignor dismiss ");
  if (!is_engagement && !(value && zeros_are_blanks_)) return absl::OkStatus();
  return Error(Code::kFailedPrecondition,
               "may only mean that the event has no such number, and would be {}: give --clicks or "
               "--weights to do without the column, or --zeros click, pass or skip",
               value ? "learnt as passed over" : "left out");
}

}  // namespace oteg
