#pragma once

#include <string_view>

#include "files/numbers.h"
#include "oteg/config.h"
#include "oteg/event.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

// Reads a field as an id of a model's kind. It keeps the id's storage from row to row.
inline absl::Status SetId(IdKind kind, std::string_view role, std::string_view text, Id& id) {
  if (text.empty()) return Invalid("the {} is empty", role);
  if (kind == IdKind::kKey) {
    auto* key = std::get_if<std::string>(&id);
    (key != nullptr ? *key : id.emplace<std::string>()) = text;
    return absl::OkStatus();
  }
  const std::optional<int64_t> index = ParseInteger(text);
  if (!index)
    return Invalid("{} = {}: this model takes integer indices; one made with --ids key takes text",
                   role, Quoted(text));
  id = *index;
  return absl::OkStatus();
}

}  // namespace oteg
