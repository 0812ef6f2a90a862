// Errors are absl::Status values with canonical codes. These helpers make and pass them on.
#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace oteg {

using Code = absl::StatusCode;

template <typename... Args>
absl::Status Error(Code code, fmt::format_string<Args...> format, Args&&... args) {
  return {code, fmt::format(format, std::forward<Args>(args)...)};
}

template <typename... Args>
absl::Status Invalid(fmt::format_string<Args...> format, Args&&... args) {
  return Error(Code::kInvalidArgument, format, std::forward<Args>(args)...);
}

inline std::string MessageOf(const absl::Status& status) { return std::string(status.message()); }

// The same error with `prefix` in front of its message. OK stays OK.
inline absl::Status Prefixed(std::string_view prefix, const absl::Status& status) {
  return status.ok() ? status : Error(status.code(), "{}{}", prefix, MessageOf(status));
}

}  // namespace oteg

#define OTEG_CONCAT_INNER(a, b) a##b
#define OTEG_CONCAT(a, b) OTEG_CONCAT_INNER(a, b)

// A declaration cannot be put in parentheses.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define OTEG_RETURN_IF_ERROR(expression) \
  OTEG_RETURN_IF_ERROR_AS(OTEG_CONCAT(oteg_status, __COUNTER__), expression)
#define OTEG_RETURN_IF_ERROR_AS(status, expression)                      \
  do {                                                                   \
    if (absl::Status status = (expression); !status.ok()) return status; \
  } while (false)

#define OTEG_ASSIGN_OR_RETURN(target, expression)         \
  auto OTEG_CONCAT(oteg_result, __LINE__) = (expression); \
  if (!OTEG_CONCAT(oteg_result, __LINE__).ok())           \
    return OTEG_CONCAT(oteg_result, __LINE__).status();   \
  target = *std::move(OTEG_CONCAT(oteg_result, __LINE__))
// NOLINTEND(bugprone-macro-parentheses)
