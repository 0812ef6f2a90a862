#pragma once

#include "learner/value/rule2/axis_rows.h"
#include "learner/value/rule2/influence.h"

namespace oteg {

// How large each user's and each item's values are. The rest of the model learns values divided by
// the product of the two, so that a large row and a small one can teach each other.
//
// log |value| is fitted as a level and an effect for each axis. An effect is used only once it, or
// the spread along its axis, is far beyond what additive data shows. Until then the size is just 1.
class Sizes {
 public:
  struct Resizing {
    // What the user's and the item's size were multiplied by.
    std::array<double, 2> factors = {1, 1};
    bool all = false;  // Every size on an axis has changed.
  };

  explicit Sizes(size_t depth) : rows_(depth) {}

  // Each takes kNoSlot.
  double Of(Index cell) const { return Of(kUserAxis, cell.user) * Of(kItemAxis, cell.item); }
  double Of(Axis axis, uint32_t slot) const {
    const float size = in_use_ ? rows_.Get(axis, slot).size : 0;
    return size > 0 ? size : 1;
  }

  // The variance of the logarithm of that, from ids whose sizes vary and are not known yet.
  double DoubtOf(Index cell) const;

  // `usual` is the root mean square of values over their sizes, or zero if that is not known.
  Resizing Learn(Index cell, double value, double usual, const Influence& influence);
  // After a change: the effects keep their values, and are soon learnt afresh.
  void Loosen(Pauses& pauses);
  void Clear(Pauses& pauses);

  void Prefetch(Index cell) const { rows_.Prefetch(cell); }
  void GrowTo(Extent extent) { rows_.GrowTo(extent); }
  void Forget(Axis axis, uint32_t slot) { rows_.At(axis, slot) = {}; }

  size_t MemoryBytes() const { return rows_.MemoryBytes(); }
  void Save(Encoder& out) const;
  void Load(Decoder& in, Extent extent);

 private:
  struct Row {
    float mean;    // Of what the level and the other axes leave; the effect before shrinkage.
    float weight;  // In that mean.
    float run;     // Of surprises in one direction, which is its sign.
    float size;    // Zero until it is in use.
  };
  // Of the effects along one axis.
  struct Population {
    double centre;
    double spread;    // Their variance.
    double evidence;  // The events behind those.
    double sized;     // 1 once all of them are in use.
  };
  struct Globals {
    double level;
    double events;
    double noise;  // The variance of a logarithm about its fit.
    std::array<Population, 2> populations;
    double run;  // Of surprises in one direction, each at another user and item than the last.
    double last_user;
    double last_item;
  };

  // The effect and its variance, under a prior so loose that a new id explains its own values.
  std::pair<double, double> EffectOf(size_t axis, const Row& row) const;
  // Whether the latest surprises are everyone's. `surprise` is zero if this event is none.
  bool IsSharedMove(Index cell, double surprise, double share);
  // Returns whether the whole axis has just come into use, or gone out of it. `variance` is that of
  // the fit at this user and item.
  bool Survey(Population& population, const Row& row, double seen, double variance, double share);
  // Returns what the size was multiplied by.
  double Resize(const Population& population, Row& row, double most_growth);

  Globals globals_{};
  AxisRows<Row> rows_;
  bool in_use_ = false;  // If not, no row has a size, and none need be read.
};

}  // namespace oteg
