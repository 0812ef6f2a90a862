#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/row_store.h"
#include "engine/engine.h"
#include "learner/value/effect.h"
#include "learner/value/pair_table.h"

namespace oteg {

// Additive effects, learnt by a Kalman filter with diagonal covariance. Variances are in units
// of the noise variance, so shifting or scaling the values shifts or scales the estimate.
// Both learning rules use it, and rule 1 depends on every bit of what it does with whole shares.
class Baseline {
 public:
  // Each group has its own prior, which is learnt from the prediction errors.
  enum Group : uint8_t {
    kUser,
    kItem,
    kSlice,
    kUserItem,
    kUserSlice,
    kItemSlice,
    // A block is a run of about sqrt(d) neighbouring slices.
    kUserBlock,
    kItemBlock,
    // The user's last few residuals.
    kUserMood,
    // How strongly this user, item or slice responds to the effects of the other two axes.
    kUserSlope,
    kItemSlope,
    kSliceSlope,
    kGroups,
  };
  using PerGroup = std::array<double, kGroups>;

  // A cell's estimate, with the terms that Learn needs.
  struct Estimate {
    double value;
    double variance;
    PerGroup features;   // What each effect is multiplied by.
    PerGroup terms;      // Effect times feature.
    PerGroup variances;  // Of the effects.
  };

  // The share of an observation's weight that the user's effects get, the item's, and all that is
  // shared. The effect of the two together always gets all of it.
  struct Shares {
    double user;
    double item;
    double shared;
  };

  explicit Baseline(size_t depth);

  // An unknown user or item is kNoSlot, and has no effects.
  Estimate Predict(Index cell) const;
  // Adds Predict's value for each item slot to `row`, to within rounding.
  void AddRow(uint32_t user, uint32_t slice, std::span<double> row) const;
  void Prefetch(Index soon, Index later) const;

  // The effects learn from `residual`, the target minus the estimate, so that they stand alone
  // for unknown ids. The priors learn from the whole model's, so that a group gives way where the
  // tensor does better. `weight` is the observation's relative precision, and `scale` the typical
  // size of a residual. Both slots exist.
  void Learn(Index cell, const Estimate& estimate, double residual, double model_residual,
             double weight, double scale, Shares shares = {1, 1, 1});
  // About how many events the estimate's user has had, and how many in its very cell.
  std::pair<double, double> EvidenceOf(const Estimate& estimate) const;
  double MainEffectOf(uint32_t item) const {
    const Effect effect = items_[item][kMain];
    return effect.sum / (effect.weight + globals_.priors[kItem]);
  }
  bool has_nearby_effects() const;
  // What a user (kUser) or an item (kItem) shows in the slices around this one, beyond its block's
  // effect here. It takes kNoSlot.
  double NearbyEffect(Group group, uint32_t slot, uint32_t slice) const;
  // Makes the effects of a user or an item (kUser or kItem) what they would be, had its values been
  // `factor` times as large. `level` is all that they are measured from.
  void Rescale(Group group, uint32_t slot, double factor, double level);
  // Adds `amount` to the main effect of a user or an item.
  void Shift(Group group, uint32_t slot, double amount);
  // Sets the level that the effects are measured from, as sure as `weight` observations make it.
  void SetLevel(double level, double weight);
  double level() const { return globals_.level; }

  void GrowTo(Extent extent);
  void ForgetUser(uint32_t user);
  void ForgetItem(uint32_t item) { std::ranges::fill(items_[item], Effect()); }
  void KeepItems(absl::FunctionRef<bool(uint32_t)> is_kept, Pauses& pauses) {
    pairs_.KeepItems(is_kept, pauses);
  }
  void Fade(double keep, Pauses& pauses);

  size_t MemoryBytes() const;
  void Save(Encoder& out) const;
  void Load(Decoder& in, Extent extent);

 private:
  // Where a user's or an item's effects lie in its row; the blocks follow the slices.
  enum Column : uint8_t { kMain, kSlope, kMood, kFirstSlice };

  struct Globals {
    double level;
    double level_weight;
    double spread_squared;  // The mean square of value minus level; it sets the slopes' unit.
    double observations;    // In that mean.
    PerGroup priors;        // Precisions.
    PerGroup prior_information;
  };

  size_t BlockColumn(uint32_t slice) const { return kFirstSlice + depth_ + slice / block_size_; }
  void LearnPriors(const Estimate& estimate, double residual, double precision, double scale);

  size_t depth_;
  uint32_t block_size_;
  Globals globals_;
  RowStore<Effect> users_;
  RowStore<Effect> items_;
  RowStore<Effect> slices_;  // kMain and kSlope only.
  PairTable pairs_;
};

}  // namespace oteg
