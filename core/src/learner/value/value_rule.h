#pragma once

#include <memory>

#include "engine/engine.h"
#include "learner/learner.h"
#include "oteg/config.h"
#include "oteg/event.h"
#include "oteg/statistics.h"

namespace oteg {

// The predictions made for an event before it was learnt.
struct Round {
  double prediction;
  double baseline;  // Without the tensor's term.
  // For the reported losses: the event's share in them, the value that was believed if that is not
  // the one given, and whether all earlier events were scored against a wild start.
  double weight = 1;
  std::optional<double> tamed;
  bool voids_earlier = false;
};

// How a value model uses its engine: alone (RawRule), or on top of a baseline, by learning rule 1
// (ResidualRule) or 2 (BlendedRule).
class ValueRule {
 public:
  virtual ~ValueRule() = default;

  // The prediction for `cell`, given the engine's. For an unknown user or item the slot is
  // kNoSlot and `tensor` is zero.
  virtual double Predict(Index cell, double tensor) const = 0;
  virtual Round Learn(Engine& engine, const EventContext& context, const Event& event) = 0;

  // Predict, before the loss's link and the range, for every item slot. `row` holds the engine's
  // predictions, and then these scores.
  virtual void ScoreRow(uint32_t /*user*/, uint32_t /*slice*/, std::span<double> /*row*/) const {}

  // Around Predict's value. Only rule 2 is asked.
  virtual Interval IntervalOf(Index /*cell*/, double /*tensor*/, double /*coverage*/) const {
    return {};
  }
  // How like `item` each item slot is, from -1 to 1.
  virtual void CompareItems(const Engine& engine, uint32_t item, std::span<double> cosines) const {
    engine.CompareItems(item, cosines);
  }

  // Hints that `soon` is about to be learnt, and `later` after that. Both have their slots.
  virtual void Prefetch(Index /*soon*/, Index /*later*/) const {}

  virtual void GrowTo(Extent /*extent*/) {}
  virtual void ForgetUser(uint32_t /*user*/) {}
  // An item's own parameters go at once, and those that users have for it in KeepItems.
  virtual void ForgetItem(uint32_t /*item*/) {}
  virtual void KeepItems(absl::FunctionRef<bool(uint32_t)> /*is_kept*/, Pauses& /*pauses*/) {}

  virtual size_t MemoryBytes() const { return 0; }
  // About the most that an event adds to that, over many events.
  virtual size_t BytesPerEvent() const { return 0; }
  virtual void Report(Statistics& /*statistics*/) const {}
  virtual void Save(Encoder& /*out*/) const {}
  virtual void Load(Decoder& /*in*/, Extent /*extent*/) {}
};

std::unique_ptr<ValueRule> MakeValueRule(const Axes& axes);

}  // namespace oteg
