#include "model/list_cursor.h"

#include <set>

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
  out.PutVarint(1);  // Earlier releases have the first page's count here.
  out.PutVarint(slice);
  out.PutOptional(expired_by == INT64_MIN ? std::nullopt : std::optional(expired_by));
  if (time != kNoTime) out.Put(time);
  const absl::string_view hashes(reinterpret_cast<const char*>(given.data()),
                                 given.size() * sizeof(uint64_t));
  return absl::BytesToHexString(out.bytes()) + '.' + absl::WebSafeBase64Escape(hashes);
}

absl::StatusOr<ListCursor> ListCursor::Parse(const std::string& token, uint64_t digest) {
  const size_t dot = std::min(token.find('.'), token.size());
  const std::string head = token.substr(0, dot);
  std::string hashes;
  if (head.size() % 2 != 0 || !std::ranges::all_of(head, absl::ascii_isxdigit) ||
      (dot < token.size() && !absl::WebSafeBase64Unescape(token.substr(dot + 1), &hashes)))
    return BadPageToken(token);
  std::string bytes;
  for (size_t at = 0; at < head.size(); at += 2)
    bytes += static_cast<char>(std::stoi(head.substr(at, 2), nullptr, 16));
  Decoder in(bytes);
  const bool same_query = in.Get<uint32_t>() == static_cast<uint32_t>(digest);
  ListCursor cursor = {.offset = in.GetVarint(), .digest = digest};
  in.GetVarint();
  cursor.slice = in.GetVarint();
  cursor.expired_by = in.GetOptional<int64_t>().value_or(INT64_MIN);
  if (in.remaining() > 0) cursor.time = in.Get<int64_t>();
  cursor.given.resize(hashes.size() / sizeof(uint64_t));
  Decoder(hashes).GetArray<uint64_t>(cursor.given);
  if (!in.ok() || in.remaining() > 0 || std::abs(cursor.time / 2) > INT64_MAX / 8 ||
      cursor.offset == 0 || hashes.size() % sizeof(uint64_t) != 0 ||
      cursor.given.size() > cursor.offset) {
    return BadPageToken(token);
  }
  if (!same_query) {
    return Invalid(
        "page_token = {}: belongs to another query; between pages only the count and the rules may "
        "change",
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
  uint64_t basket = 0;
  for (const Id& id : std::set<Id>(query.basket.begin(), query.basket.end())) basket += HashOf(id);
  if (!query.basket.empty()) add(basket);
  return digest;
}

}  // namespace oteg
