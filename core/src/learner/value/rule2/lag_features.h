#pragma once

#include "base/row_store.h"
#include "engine/engine.h"
#include "learner/value/rule2/blend.h"

namespace oteg {

// What a user's latest events say of the next: their errors, and Holt-Winters smoothers with the
// slices as seasons. They matter where each user is a time series.
class LagFeatures {
 public:
  explicit LagFeatures(size_t depth) : users_(kFirstSeason + depth) {}

  // Sets the parts from kLastError to kLastValue, given the baseline's estimate. It takes kNoSlot.
  void Describe(Index cell, double baseline, Parts& parts) const;
  // Those parts that depend on the item, for a pass over all items: its own, and how fast the
  // weighted sum of the user's falls as the baseline rises.
  double ItemErrors(uint32_t item) const { return items_[item][0]; }
  double PullOf(uint32_t user, uint32_t slice, const Parts& weights) const;
  // `error` is that of the prediction without any of these. The shares are from 0 to 1.
  void Learn(Index cell, double value, double error, double user_share, double item_share);

  void Prefetch(Index cell) const;
  void GrowTo(Extent extent);
  void ForgetUser(uint32_t user) { std::ranges::fill(users_[user], 0); }
  void ForgetItem(uint32_t item) { items_[item][0] = 0; }
  void Clear(Pauses& pauses) {
    users_.Zero(pauses);
    items_.Zero(pauses);
  }
  // The user's values, which are measured from `origin`, are from now on `factor` times as large.
  void Rescale(uint32_t user, double factor, double origin);

  size_t MemoryBytes() const { return users_.MemoryBytes() + items_.MemoryBytes(); }
  void Save(Encoder& out) const;
  void Load(Decoder& in, Extent extent);

 private:
  // A value or a season of exactly zero has not been set.
  enum Column : uint8_t { kError, kErrors, kOffSeason, kOffSeasons, kValue, kFirstSeason };

  RowStore<float> users_;
  RowStore<float> items_{1};
};

}  // namespace oteg
