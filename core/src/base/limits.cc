#include "oteg/limits.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "oteg/text.h"

namespace oteg {

absl::Status CheckModelName(std::string_view name) { return CheckName("model", name); }

absl::Status CheckName(std::string_view field, std::string_view name) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '_' || c == '-';
  };
  if (!name.empty() && name.size() <= kMaxModelNameBytes && absl::ascii_isalnum(name[0]) &&
      std::ranges::all_of(name, allowed)) {
    return absl::OkStatus();
  }
  return Invalid(
      "{} = {}: must be 1 to {} letters, digits, '.', '_' or '-', starting with a letter or a "
      "digit",
      field, Quoted(name), kMaxModelNameBytes);
}

}  // namespace oteg
