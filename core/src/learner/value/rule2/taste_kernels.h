// The taste factors' inner loop, in SIMD chosen for the CPU at run time.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "base/row_store.h"

namespace oteg {

inline constexpr size_t kTasteWidth = 16;
struct alignas(64) TasteVector : std::array<float, kTasteWidth> {};

// All zeros until its first event.
struct TasteRow {
  TasteVector means;
  TasteVector variances;
};

struct KeptEvent {
  uint32_t other;  // The slot on the other side.
  float target;
  float weight;
};

// Fits `row` to `events`, given the other side's rows, under a Gaussian prior and noise of
// precision `precision` times each event's weight. The entry at `constant` stays 1.
void FitRow(std::span<const KeptEvent> events, const RowStore<TasteRow>& others, float precision,
            const TasteVector& prior_means, const TasteVector& prior_precisions, size_t constant,
            TasteRow& row);

}  // namespace oteg
