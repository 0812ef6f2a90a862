// Checks that configs, cells and events share. Errors name the field, the value and the rule.
#pragma once

#include <cmath>
#include <optional>
#include <string_view>

#include "oteg/limits.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

inline absl::Status CheckNumber(std::string_view field, std::optional<double> value) {
  if (!value || std::abs(*value) <= kMaxMagnitude) return absl::OkStatus();
  return Invalid("{} = {}: must be finite, and at most {:g} in size", field, *value, kMaxMagnitude);
}

inline absl::Status CheckKey(std::string_view field, std::string_view key) {
  if (key.empty() || key.size() > kMaxKeyBytes) {
    return Invalid("{} = {}: must be 1 to {} bytes long, not {}", field, Quoted(key), kMaxKeyBytes,
                   key.size());
  }
  if (!IsUtf8(key)) return Invalid("{} = {}: must be UTF-8", field, Quoted(key));
  return absl::OkStatus();
}

}  // namespace oteg
