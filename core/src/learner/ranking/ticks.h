#pragma once

#include <array>
#include <cstdint>

#include "base/portable_math.h"

namespace oteg {

// Time is counted in ticks: about one for each engagement, and fewer for those of a user who
// floods. These are the half-lives of popularity.
inline constexpr std::array<float, 4> kHalfLives = {40, 300, 3000, 30'000};
using Heat = std::array<float, kHalfLives.size()>;

// The share of its heat that an engagement keeps after `ticks`.
inline Heat CoolingOver(uint64_t ticks) {
  Heat kept{};
#pragma GCC unroll 1  // Unrolled, it would not be vectorised.
  for (size_t h = 0; h < kept.size(); ++h)
    kept[h] = Exp2(-static_cast<float>(ticks) / kHalfLives[h]);
  return kept;
}

// A count of ticks is divided by a typical one, so that its logarithm lies near zero.
inline constexpr float kTypicalAge = 22'000;
inline float Plus1(uint64_t count) { return static_cast<float>(count + 1); }

}  // namespace oteg
