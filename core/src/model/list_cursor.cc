#include "model/list_cursor.h"

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "axis/id_codec.h"
#include "base/split_mix.h"
#include "model/paging.h"
#include "oteg/limits.h"

namespace oteg {

std::string ListCursor::Token() const {
  Encoder out;
  out.Put(static_cast<uint32_t>(digest));
  out.PutVarint(offset);
  out.PutVarint(first_count);
  out.PutVarint(slice);
  out.PutOptional(expired_by == INT64_MIN ? std::nullopt : std::optional(expired_by));
  if (time != kNoTime) out.Put(time);
  return absl::BytesToHexString(out.bytes());
}

absl::StatusOr<ListCursor> ListCursor::Parse(const std::string& token, uint64_t digest) {
  if (!std::ranges::all_of(token, absl::ascii_isxdigit)) return BadPageToken(token);
  const std::string bytes = absl::HexStringToBytes(token);
  Decoder in(bytes);
  const bool same_query = in.Get<uint32_t>() == static_cast<uint32_t>(digest);
  ListCursor cursor = {in.GetVarint(), in.GetVarint(), in.GetVarint(),
                       in.GetOptional<int64_t>().value_or(INT64_MIN), digest};
  if (in.remaining() > 0) cursor.time = in.Get<int64_t>();
  if (!in.ok() || in.remaining() > 0 || std::abs(cursor.time / 2) > INT64_MAX / 8 ||
      cursor.first_count < 1 || cursor.first_count > cursor.offset) {
    return BadPageToken(token);
  }
  if (!same_query) {
    return Invalid(
        "page_token = {}: belongs to another query; between pages only the count may change",
        Quoted(token));
  }
  if (cursor.offset > kMaxBatchSize) {
    return Invalid("page_token = {}: no page starts beyond place {}", Quoted(token), kMaxBatchSize);
  }
  return cursor;
}

uint64_t DigestOf(const RecommendQuery& query) {
  uint64_t digest = HashOf(query.user);
  const auto add = [&](uint64_t word) { digest = SplitMix(digest, word).Next(); };
  for (const std::vector<Id>* ids : {&query.candidates, &query.excluded, &query.recent}) {
    add(ids->size());
    for (const Id& id : *ids) add(HashOf(id));
  }
  for (const auto* tags : {&query.filter.all, &query.filter.any, &query.filter.none}) {
    add(tags->size());
    for (const std::string_view tag : *tags) add(HashOf(tag));
  }
  add(query.exclude_seen ? 1 : 0);
  add(std::bit_cast<uint64_t>(query.explore));
  add(query.explore_seed);
  for (const std::string_view tag : query.tags) add(HashOf(tag));
  if (!query.placement.empty()) add(HashOf(std::string_view(query.placement)));
  return digest;
}

}  // namespace oteg
