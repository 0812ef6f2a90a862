#pragma once

#include <cstdint>
#include <vector>

#include "oteg/internal/codec.h"

namespace oteg {

// Watches the share of engagements that are among their users' first few. While that is far above
// its usual share, each counts for less, so that a surge of any length adds about as much as a
// short run. A crowd on one item still counts for that item.
class SurgeGuard {
 public:
  explicit SurgeGuard(double first_events) : first_events_(first_events) {}

  double first_events() const { return first_events_; }
  // Whether it watches the engagement of a user who has had this many.
  bool Watches(double earlier) const { return earlier < first_events_; }
  // The share of its weight that a watched engagement keeps, unless it is part of a crowd.
  float Credit() const;
  // From 0 to 1: how surely the latest watched engagements are a crowd on this item, and not
  // spread over the model's `items`.
  float CrowdOn(uint32_t item, size_t items) const;

  void Count(double earlier, uint32_t item);
  // For a model that has had this many engagements, and no guard.
  void Assume(double share, double engagements);

  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  struct Shares {
    double debt = 0;  // In engagements.
    double usual = 0;
    double weight = 0;  // Behind `usual`.
  };

  double first_events_;
  Shares shares_;
  uint64_t count_ = 0;
  std::vector<uint32_t> latest_;  // Items, in a ring once it is full.
};

}  // namespace oteg
