#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "oteg/event.h"

namespace oteg {

// All that must be known of a list when it comes back in a report or a click. Its maker keeps
// nothing, so any replica can take it back, and any model can learn from it.
struct ListId {
  uint64_t nonce = 0;
  int64_t time = 0;  // In Unix seconds: the request's, or else the clock's.
  std::string placement;
  uint32_t user = 0;    // A short hash, or zero for none.
  uint64_t offset = 0;  // Of the page.
  ListOrigin origin;
  bool by_another = false;  // The model that is being told of it did not make it.

  // What a ranking model needs, to describe its items as they were. Ids and tags are hashes.
  bool timed = false;  // The request had a time.
  std::optional<SimilarKind> similar;
  uint32_t purchase_type = 0;  // A short hash, or zero for none.
  uint64_t basket = 0;         // As in ListSubject.
  uint64_t slice = 0;
  uint32_t newest_item = 0;  // Of the user's history, as a short hash; zero for none.
  std::vector<uint64_t> recent;
  std::vector<uint64_t> tags;

  int64_t seconds_ahead = 0;  // Of the clock, if it was made for a time well ahead.

  // Unless its report says otherwise. A list for next week cannot have been shown then.
  int64_t shown_time() const { return time - seconds_ahead; }
  std::string Text() const;
  static absl::StatusOr<ListId> Parse(const std::string& text);
  // Also refuses one that was made for another user.
  static absl::StatusOr<ListId> Parse(const std::string& text, const Id& user);
};

// Never zero, but for a missing id.
uint32_t ShortHashOf(const Id& id);
// It differs from call to call. It reaches a model's state only if a caller sends it back.
uint64_t NewNonce();

}  // namespace oteg
