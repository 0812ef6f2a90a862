#include "axis/id_codec.h"

#include <xxhash.h>

namespace oteg {
namespace {

enum IdTag : uint8_t { kMissingId = 0, kIndexId = 1, kKeyId = 2 };

}  // namespace

void PutId(Encoder& out, const Id& id) {
  if (const auto* index = std::get_if<int64_t>(&id)) {
    out.Put(kIndexId);
    out.PutVarint(*index);
  } else if (const auto* key = std::get_if<std::string>(&id)) {
    out.Put(kKeyId);
    out.PutString(*key);
  } else {
    out.Put(kMissingId);
  }
}

Id GetId(Decoder& in) {
  const auto tag = in.Get<IdTag>();
  if (tag == kIndexId) return static_cast<int64_t>(in.GetVarint());
  if (tag == kKeyId) return in.GetString();
  in.Require(tag == kMissingId, "an id is of an unknown kind");
  return {};
}

uint64_t HashOf(std::string_view text) { return XXH3_64bits(text.data(), text.size()); }

uint64_t HashOf(const Id& id) {
  if (const auto* key = std::get_if<std::string>(&id)) return HashOf(std::string_view(*key));
  const auto* index = std::get_if<int64_t>(&id);
  return index == nullptr ? 0 : XXH3_64bits(index, sizeof *index);
}

}  // namespace oteg
