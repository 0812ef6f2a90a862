#pragma once

#include <algorithm>
#include <cstdint>

#include "base/portable_math.h"

namespace oteg {

// How much of the latest traffic has been one user's, or one item's.
struct Burst {
  static constexpr float kHalfLife = 200;  // In others' events.

  uint64_t position = 0;  // Just after its last event, among everyone's events of this kind.
  double events = 0;      // Its own, each fading as others' go by.

  double After(uint64_t pause) const {
    return events * Exp2(-static_cast<float>(pause) / kHalfLife);
  }
  double At(uint64_t now) const { return After(now - std::min(now, position)); }
  void Add(uint64_t now) { *this = {now + 1, At(now) + 1}; }

  // The share of its weight that the next event keeps. However long an unbroken run is, its shares
  // sum to under 2 * allowance, so no user can outvote the others by persistence.
  float Influence(uint64_t now, float allowance, size_t users) const {
    const double excess = At(now) / allowance;
    // Among very few users, each is rightly a large part of the traffic.
    const double least = 1 / (static_cast<double>(users) * static_cast<double>(users));
    return static_cast<float>(std::max(least, 1 / (1 + excess * excess)));
  }
};

}  // namespace oteg
