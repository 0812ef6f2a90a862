#pragma once

#include <cstdint>

namespace oteg {

// SplitMix64: a stream of well-mixed words that is the same on every platform.
class SplitMix {
 public:
  explicit SplitMix(uint64_t state) : state_(state) {}
  // One of many unrelated streams under one seed.
  SplitMix(uint64_t seed, uint64_t stream) : state_(SplitMix(seed).Next() ^ stream) {}

  uint64_t Next() {
    uint64_t word = state_ += 0x9E3779B97F4A7C15;
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9;
    word = (word ^ (word >> 27)) * 0x94D049BB133111EB;
    return word ^ (word >> 31);
  }
  // In [0, 1).
  double Uniform() { return static_cast<double>(Next() >> 11) * 0x1p-53; }
  // In [0, bound), for a bound under 2^32.
  uint32_t Below(uint64_t bound) { return static_cast<uint32_t>((Next() >> 32) * bound >> 32); }

 private:
  uint64_t state_;
};

}  // namespace oteg
