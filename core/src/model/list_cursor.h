#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "learner/history.h"
#include "oteg/event.h"

namespace oteg {

// Where a page of a ranked list starts, and all else that its order depends on and may change
// between calls. Every page is cut from the one order that these give.
struct ListCursor {
  uint64_t offset = 0;
  uint64_t first_count = 0;  // Of the first page, on which exploration depends.
  uint64_t slice = 0;
  int64_t expired_by = 0;  // The order lacks the items that had expired by this time.
  uint64_t digest = 0;     // Of the query.
  int64_t time = kNoTime;

  std::string Token() const;
  // Refuses a token that another query gave.
  static absl::StatusOr<ListCursor> Parse(const std::string& token, uint64_t digest);
};

// A hash of what a query asks for, whichever page, slice and time it asks for.
uint64_t DigestOf(const RecommendQuery& query);

}  // namespace oteg
