#pragma once

#include "base/checks.h"
#include "oteg/event.h"

namespace oteg {

inline absl::Status CheckTags(std::string_view field, const std::vector<std::string>& tags) {
  if (tags.size() > kMaxTags) {
    return Invalid("{} has {} entries: at most {} are allowed", field, tags.size(), kMaxTags);
  }
  for (size_t at = 0; at < tags.size(); ++at) {
    const std::string& tag = tags[at];
    if (!tag.empty() && tag.size() <= kMaxTagBytes && IsUtf8(tag)) continue;
    return Invalid("{}[{}] = {}: must be 1 to {} bytes of UTF-8", field, at, Quoted(tag),
                   kMaxTagBytes);
  }
  return absl::OkStatus();
}

inline absl::Status CheckFilter(const TagFilter& filter) {
  OTEG_RETURN_IF_ERROR(CheckTags("filter.all", filter.all));
  OTEG_RETURN_IF_ERROR(CheckTags("filter.any", filter.any));
  return CheckTags("filter.none", filter.none);
}

}  // namespace oteg
