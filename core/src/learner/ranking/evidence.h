#pragma once

#include <vector>

#include "engine/factored/factored_engine.h"
#include "learner/learner.h"
#include "learner/ranking/audience.h"
#include "learner/ranking/neighbours.h"
#include "learner/ranking/sequence_factors.h"
#include "learner/ranking/trends.h"

namespace oteg {

// All that a ranking model's signals are drawn from. The counts are kept here, under limits on what
// one user can add to them; the tensor and the factors are taught from outside.
class Evidence {
 public:
  explicit Evidence(const Axes& axes);

  const Axes& axes() const { return axes_; }
  const Trends& trends() const { return trends_; }
  const UserRecord& user(uint32_t slot) const { return audience_[slot]; }
  const Neighbours& neighbours(uint32_t item) const { return neighbours_[item]; }
  // How many engagements there have been.
  uint64_t position() const { return positions_.engagements; }
  // The ticks between two engagements by one user, at the lower quartile: what "just now" means
  // on this data.
  uint64_t short_pause() const { return static_cast<uint64_t>(positions_.short_pause); }

  // The share of its weight that the user's next engagement keeps; see Burst::Influence.
  float InfluenceOf(const UserRecord& record, float allowance) const;

  // `weight` is positive, and has been capped.
  void Engage(Index cell, float weight);
  // Returns its weight as news: less for a repeat, or in a flood.
  float Reject(Index cell, bool dislike);

  void AddUser(uint32_t user, uint64_t seed);
  void AddItem(uint32_t item, uint64_t seed);
  void ForgetUser(uint32_t user);
  void List(uint32_t item) { trends_.List(item); }
  void Unlist(uint32_t item) { trends_.Unlist(item); }
  void ForgetItem(uint32_t item);
  // Takes the forgotten items out of one user's record, or out of everything.
  void SweepUser(uint32_t user);
  void Sweep(Pauses& pauses);

  size_t MemoryBytes() const;
  size_t GrowthOver(size_t events, size_t items) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in);

  FactoredEngine tensor;
  SequenceFactors sequences;

 private:
  // Makes `item` a neighbour of the newest items in `history`, and those its.
  void Link(const History& history, uint32_t item, float weight);
  void NotePause(uint64_t pause, float influence);
  void AddNeighbour(uint32_t item, uint32_t neighbour, Affinity affinity);

  struct Positions {
    uint64_t engagements = 0;
    uint64_t rejections = 0;
    double short_pause = 0;
  };

  Axes axes_;
  Positions positions_;
  Trends trends_;
  Audience audience_;
  LargeVector<Neighbours> neighbours_;
  size_t neighbour_bytes_ = 0;
};

// Adds an engagement at tick `now` to a user's own record, and to nothing else.
void Remember(UserRecord& record, Index cell, float weight, uint64_t now, size_t capacity);

}  // namespace oteg
