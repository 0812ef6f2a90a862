#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "base/row_store.h"

namespace oteg {

// Low-rank factors of "recent items x next item". They relate items that have never been
// neighbours, and need no user. An item is matched by its target row, and asks with the sum of that
// and its source row: the first part is symmetric and learns twice as fast, the second has the
// direction. Each row is learnt by Adagrad, with one accumulator.
class SequenceFactors {
 public:
  static constexpr size_t kRank = 32;
  using Vector = std::array<float, kRank>;

  void AddItem(uint32_t item, uint64_t seed);
  void ForgetItem(uint32_t item) { sources_[item][0] = targets_[item][0] = {}; }

  struct Query {
    Vector sum;     // Over the recent items, the newer the more.
    float length;   // Of that sum.
    Vector newest;  // The newest item's target row, at length 1.
  };
  struct Fit {
    float product;  // The prediction, in logits.
    float cosine;
    float cosine_with_newest;
  };

  // `recent` is newest first.
  Query QueryOf(std::span<const uint32_t> recent) const;
  Fit Predict(const Query& query, uint32_t item) const;
  // The mean direction of these items' target rows, at length 1; and an item's cosine with it.
  Vector ProfileOf(std::span<const uint32_t> items) const;
  float CosineWith(const Vector& profile, uint32_t item) const;
  void PrefetchSource(uint32_t item) const { Prefetch(sources_[item]); }
  void PrefetchTarget(uint32_t item) const { Prefetch(targets_[item]); }

  // errors[r] is the loss's derivative by the prediction for items[r].
  void Learn(std::span<const uint32_t> recent, const Query& query, std::span<const uint32_t> items,
             std::span<const float> errors);

  size_t MemoryBytes() const { return sources_.MemoryBytes() + targets_.MemoryBytes(); }
  void Save(Encoder& out) const;
  void Load(Decoder& in, size_t items);

 private:
  struct Row {
    Vector factors;
    float squares;

    // Moves against scale * gradient, whose mean square before scaling is given.
    void Step(const Vector& gradient, float mean_square, float scale);
  };

  RowStore<Row> sources_{1};
  RowStore<Row> targets_{1};
};

}  // namespace oteg
