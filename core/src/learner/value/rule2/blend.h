#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "base/memory.h"
#include "base/pauses.h"
#include "oteg/internal/codec.h"

namespace oteg {

// The corrections that may be added to the baseline, each in the units of the values.
enum Part : uint8_t {
  // The tensor term.
  kEngine,
  kTaste,
  // How far the taste factors' own biases are from the baseline's.
  kUserBias,
  kItemBias,
  // See LagFeatures.
  kFirstLag,
  kLastError = kFirstLag,
  kRecentErrors,
  kItemErrors,
  kSeason,
  kLastOffSeason,
  kRecentOffSeason,
  kLastValue,
  // From the baseline: the user's mood, and the effects in neighbouring slices.
  kMoodEffect,
  kUserNearby,
  kItemNearby,
  kParts,
};
using Parts = std::array<double, kParts>;

// The sum of weights times parts, from `first` on.
inline double Weigh(const Parts& weights, const Parts& parts, size_t first = 0) {
  double sum = 0;
  for (size_t at = first; at < kParts; ++at) sum += weights[at] * parts[at];
  return sum;
}

// How much of each part to add: least-squares fits that slowly forget, so that a part which has
// found only noise costs nothing. One fit is shared, and a user with many events also has one of
// their own for what that leaves.
class Blend {
 public:
  Blend();

  // It takes kNoSlot.
  Parts WeightsFor(uint32_t user) const;
  // `target` is what the baseline left, and `scale` the size of a typical one, which is not zero.
  void Learn(uint32_t user, const Parts& parts, double target, double scale, double own_weight,
             double shared_weight);

  void Prefetch(uint32_t soon, uint32_t later) const;
  void GrowTo(size_t users) { users_.resize(std::max(users, users_.size())); }
  void ForgetUser(uint32_t user);
  void Clear(Pauses& pauses);

  size_t MemoryBytes() const { return users_.size() * sizeof(User) + own_fits_ * sizeof(OwnFit); }
  void Save(Encoder& out) const;
  void Load(Decoder& in, size_t users);

 private:
  using Vector = std::array<float, 16>;
  // Ridge regression, whose solution is followed by a sweep of Gauss-Seidel every few events.
  struct Fit {
    Vector weights;
    Vector products;
    std::array<Vector, kParts> squares;
    float pending;  // The weight added since the last sweep.

    void Add(const Parts& parts, double target, double unit, double weight);
    double Of(const Parts& parts) const;
    void Sweep(const Vector& prior_weights, const Vector& prior_events, float forgetting);
  };
  // How far what own fits offered has helped: a least-squares fit of one weight.
  struct Trust {
    float products;
    float squares;

    double Given(double prior, double prior_events) const;
    void Add(double offered, double left, double weight, float kept);
  };
  struct OwnFit {
    Trust trust;
    float events;
    float scale;  // Of its targets.
    Fit fit;
  };
  struct User {
    std::unique_ptr<OwnFit> own;
    uint32_t events = 0;  // Up to the number that earns a fit.
  };
  struct Shared {
    Fit fit;
    Trust trust;    // Of all own fits together.
    float events;   // Until it is mature,
    float skipped;  // and then since the last one that it learnt from.
  };

  // In a mature model where own fits do not help, only a few users go on trying them.
  bool UsesOwnFit(uint32_t user) const;
  void LearnOwn(User& user, const Parts& parts, double target, double weight);

  Shared shared_{};
  LargeVector<User> users_;
  size_t own_fits_ = 0;
};

}  // namespace oteg
