#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "base/flat_hash.h"
#include "oteg/config.h"
#include "oteg/event.h"

namespace oteg {

absl::Status CheckClock(const Clock& clock);

// Turns an index, a context label or a time into k.
class SliceAxis {
 public:
  // `config` is resolved.
  explicit SliceAxis(const ModelConfig& config);

  // With a clock, `time` stands in for a missing slice.
  absl::StatusOr<uint32_t> Find(const Slice& slice, std::optional<absl::Time> time = {}) const;

 private:
  absl::StatusOr<uint32_t> FindTime(absl::Time time) const;

  int64_t depth_;
  FlatMap<std::string, uint32_t> contexts_;
  std::optional<absl::Duration> period_;
  absl::TimeZone zone_;
};

}  // namespace oteg
