#pragma once

#include <cstdint>
#include <string>
#include <variant>

namespace oteg {

// A user or an item: missing, a 0-based index, or a key.
using Id = std::variant<std::monostate, int64_t, std::string>;

// A key as it is, an index in decimal, or nothing.
inline std::string TextOf(const Id& id) {
  if (const auto* index = std::get_if<int64_t>(&id)) return std::to_string(*index);
  const auto* key = std::get_if<std::string>(&id);
  return key != nullptr ? *key : "";
}

}  // namespace oteg
