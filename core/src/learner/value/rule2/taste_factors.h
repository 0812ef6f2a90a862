#pragma once

#include <array>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "base/row_store.h"
#include "engine/engine.h"
#include "learner/value/rule2/taste_kernels.h"

namespace oteg {

// Low-rank factors of user x item, the same in every slice, for data too sparse for the engine.
//
// One pass fits a row's early events against rows that are still noise. So each row keeps its first
// events, and is fitted to them afresh whenever their number has grown by a share: a step of
// mean-field variational Bayes. In between, it takes Kalman steps.
//
// Targets are in a unit near their noise. A user's row is (bias, 1,
// factors) and an item's (1, bias, factors).
class TasteFactors {
 public:
  struct Fit {
    double taste = 0;
    double user_bias = 0;
    double item_bias = 0;
  };

  explicit TasteFactors(uint64_t seed) : seed_(seed) {}

  // It takes kNoSlot.
  Fit Predict(Index cell) const;
  // Adds these multiples of each item's taste and bias to `row`.
  void AddRow(uint32_t user, double taste_weight, double bias_weight, std::span<double> row) const;
  // The cosine of two items' factors.
  double Compare(uint32_t item, uint32_t other) const;
  // `weight` is the target's precision.
  void Learn(Index cell, double target, double weight);

  void Prefetch(Index soon, Index later) const;
  void GrowTo(Extent extent);
  void ForgetUser(uint32_t user);
  void ForgetItem(uint32_t item);
  void KeepItems(absl::FunctionRef<bool(uint32_t)> is_kept, Pauses& pauses);
  void Clear(Pauses& pauses);

  size_t MemoryBytes() const;
  void Save(Encoder& out) const;
  void Load(Decoder& in, Extent extent);

 private:
  enum Kind : uint8_t { kUsers, kItems };
  struct Side {
    RowStore<TasteRow> rows{1};
    LargeVector<std::vector<KeptEvent>> events;
  };

  const TasteVector& MeansOf(Kind kind, uint32_t slot) const;
  // The means to which a row's prior pulls it. A user's are small and random, so that no factor is
  // stuck at zero. An item's are zero, since its slot depends on when it was listed.
  TasteVector PriorMeans(Kind kind, uint32_t slot) const;
  TasteRow& StartedRow(Kind kind, uint32_t slot);
  // A step of a Kalman filter with diagonal covariance, on both rows.
  void Step(TasteRow& user, TasteRow& item, double target, double weight);
  // Fits the row afresh if that is due. Returns false if the row has no room for the event.
  bool Keep(Kind kind, uint32_t slot, KeptEvent event);
  void Erase(Kind kind, uint32_t slot, absl::FunctionRef<bool(uint32_t)> is_gone);

  uint64_t seed_;
  std::array<Side, 2> sides_;
  size_t kept_ = 0;   // On both sides.
  double noise_ = 1;  // The variance of a target about its fit.
};

}  // namespace oteg
