// Pages of things that have numbered places, such as slots. A page's token is its first place, so
// whatever keeps its place is listed once, however the rest changes meanwhile.
#pragma once

#include "absl/strings/numbers.h"
#include "oteg/catalog.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

inline absl::Status BadPageToken(const std::string& token) {
  return Invalid("page_token = {}: must be the next_page_token of the page before", Quoted(token));
}

inline constexpr size_t kPlacesInQuickPage = 65'536;

// `is_listed(place)` says whether a place has an entry, and `entry_at(place)` gives it.
// `bytes_of(entry)` is about its size in a reply. A page also ends after `most_places`.
template <typename Entry>
absl::StatusOr<Page<Entry>> PageOf(const PageQuery& query, size_t places, const auto& is_listed,
                                   const auto& entry_at, const auto& bytes_of,
                                   size_t most_places = SIZE_MAX) {
  // So that a page fits in what a client receives by default.
  constexpr size_t kPageBytes = 2 << 20;
  if (query.size < 0) return Invalid("page_size = {}: must not be negative", query.size);
  const size_t size = query.size == 0 ? 100 : std::min<int64_t>(query.size, 1000);
  uint64_t place = 0;
  if (!query.token.empty() && !absl::SimpleAtoi(query.token, &place))
    return BadPageToken(query.token);
  Page<Entry> page;
  for (size_t bytes = 0; place < places; ++place, --most_places) {
    if (most_places > 0 && !is_listed(place)) continue;
    if (page.entries.size() == size || bytes > kPageBytes || most_places == 0) {
      page.next_page_token = std::to_string(place);
      break;
    }
    bytes += bytes_of(page.entries.emplace_back(entry_at(place)));
  }
  return page;
}

}  // namespace oteg
