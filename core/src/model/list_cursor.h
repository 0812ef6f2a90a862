#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "learner/history.h"
#include "oteg/event.h"

namespace oteg {

// What the earlier pages of a ranked list had, and all else that its order depends on and may
// change between calls. A page is the best of what is not among `given`, whatever the model has
// learnt since. Far down a plain list, items are no longer named, and the best so many are skipped
// instead.
struct ListCursor {
  uint64_t offset = 0;  // The places on those pages.
  uint64_t slice = 0;
  int64_t expired_by = 0;  // The order lacks the items that had expired by this time.
  uint64_t digest = 0;     // Of the query.
  int64_t time = kNoTime;
  std::vector<uint64_t> given;  // Hashes of ids.

  size_t skipped() const { return offset - given.size(); }

  std::string Token() const;
  // Refuses a token that another query gave.
  static absl::StatusOr<ListCursor> Parse(const std::string& token, uint64_t digest);
};

// A hash of what a query asks for, whichever page, slice, time and rules it asks for.
uint64_t DigestOf(const RecommendQuery& query);

}  // namespace oteg
