#include "learner/value/rule2/blend.h"

#include <algorithm>
#include <cmath>

namespace oteg {
namespace {

constexpr std::array<float, 16> kFirstWeights = {0.5, 0.7};
// What the first weights are worth, in events.
constexpr std::array<float, 16> kSharedPrior = {10, 10, 50, 50, 50, 50, 50,
                                                50, 50, 50, 50, 50, 50, 50};
constexpr float kOwnPrior = 20;
constexpr float kSharedForgetting = 2e-4;
constexpr float kOwnForgetting = 1e-3;
constexpr float kEventsInSweep = 6;
constexpr float kLargestWeight = 8;
// An event with a part or a target of more scales than this counts as if it were scaled down.
constexpr double kLargestShared = 8;
constexpr double kLargestOwn = 3;
constexpr double kOwnScaleRate = 0.02;
constexpr double kFirstTrust = 0.3;
constexpr double kOwnTrustPrior = 30;
constexpr float kOwnTrustKept = 0.99;
constexpr double kMostTrust = 1.5;

constexpr double kLeastTrustInBlend = 0.15;
constexpr uint32_t kUsersForEachTrial = 16;
// From then on the shared fit changes slowly, and learns from one event in a few.
constexpr float kEventsToMature = 50'000;
constexpr float kEventsInSample = 4;

constexpr uint32_t kEventsForOwnFit = 30;
constexpr size_t kMostOwnFits = 1 << 15;  // Of 1 KiB each.

double LargestOf(const Parts& parts) {
  double largest = 0;
  for (const double part : parts) largest = std::max(largest, std::abs(part));
  return largest;
}

// A sum that has all but died away becomes zero, since arithmetic on subnormal numbers is slow.
float Faded(float sum, float kept) { return (kept * sum + 1e-12F) - 1e-12F; }

}  // namespace

void Blend::Fit::Add(const Parts& parts, double target, double unit, double weight) {
  Vector x{};
  for (size_t at = 0; at < kParts; ++at) x[at] = static_cast<float>(parts[at] / unit);
  const auto y = static_cast<float>(target / unit);
  for (size_t a = 0; a < kParts; ++a) {
    const float weighted = static_cast<float>(weight) * x[a];
    if (std::abs(weighted) < 1e-9F) continue;
    products[a] += weighted * y;
    for (size_t b = 0; b < x.size(); ++b) squares[a][b] += weighted * x[b];
  }
  pending += static_cast<float>(weight);
}

double Blend::Fit::Of(const Parts& parts) const {
  double sum = 0;
  for (size_t at = 0; at < kParts; ++at) sum += weights[at] * parts[at];
  return sum;
}

void Blend::Fit::Sweep(const Vector& prior_weights, const Vector& prior_events, float forgetting) {
  if (pending < kEventsInSweep) return;
  const float kept = std::max(0.0F, 1 - forgetting * std::exchange(pending, 0));
  Vector left = products;
  const auto subtract = [&](float scale, Vector row) {
    for (size_t b = 0; b < left.size(); ++b) left[b] -= scale * row[b];
  };
  for (size_t a = 0; a < kParts; ++a) subtract(weights[a], squares[a]);
  for (size_t a = 0; a < kParts; ++a) {
    const float pull = left[a] + prior_events[a] * (prior_weights[a] - weights[a]);
    const float moved = weights[a] + pull / (std::abs(squares[a][a]) + prior_events[a]);
    // The tensor term, which has a first weight, is never turned against itself.
    const float weight =
        std::min(kLargestWeight, std::max(prior_weights[a] > 0 ? 0 : -kLargestWeight, moved));
    subtract(weight - std::exchange(weights[a], weight), squares[a]);
    products[a] = Faded(products[a], kept);
    for (float& square : squares[a]) square = Faded(square, kept);
  }
}

Blend::Blend() { shared_.fit.weights = kFirstWeights; }

double Blend::Trust::Given(double prior, double prior_events) const {
  return std::clamp((products + prior * prior_events) / (std::abs(squares) + prior_events), 0.0,
                    kMostTrust);
}

void Blend::Trust::Add(double offered, double left, double weight, float kept) {
  products = Faded(products, kept) + static_cast<float>(weight * offered * left);
  squares = Faded(squares, kept) + static_cast<float>(weight * offered * offered);
}

bool Blend::UsesOwnFit(uint32_t user) const {
  return shared_.events < kEventsToMature || user % kUsersForEachTrial == 0 ||
         shared_.trust.products + kFirstTrust > kLeastTrustInBlend * (shared_.trust.squares + 1);
}

void Blend::Prefetch(uint32_t soon, uint32_t later) const {
  if (UsesOwnFit(later)) PrefetchLine(&users_[later]);
  if (UsesOwnFit(soon) && users_[soon].own)
    oteg::Prefetch(std::span<const OwnFit>(users_[soon].own.get(), 1));
}

Parts Blend::WeightsFor(uint32_t user) const {
  Parts weights;
  std::copy_n(shared_.fit.weights.begin(), kParts, weights.begin());
  if (user >= users_.size() || !UsesOwnFit(user) || !users_[user].own) return weights;
  const double share =
      users_[user].own->trust.Given(shared_.trust.Given(kFirstTrust, 1), kOwnTrustPrior);
  for (size_t at = 0; at < kParts; ++at) weights[at] += share * users_[user].own->fit.weights[at];
  return weights;
}

void Blend::LearnOwn(User& user, const Parts& parts, double target, double weight) {
  if (!user.own) {
    user.events = std::min(user.events + 1, kEventsForOwnFit);
    if (user.events < kEventsForOwnFit || own_fits_ >= kMostOwnFits) return;
    user.own = std::make_unique<OwnFit>();
    ++own_fits_;
  }
  auto& [trust, events, scale, fit] = *user.own;
  const double rate = std::max(kOwnScaleRate, 1.0 / (events = std::abs(events) + 1));
  scale = static_cast<float>(std::sqrt((1 - rate) * scale * scale + rate * target * target));
  if (scale == 0) return;
  const double unit =
      std::max<double>(scale, std::max(std::abs(target), LargestOf(parts) / 4) / kLargestOwn);
  trust.Add(fit.Of(parts) / unit, target / unit, weight, kOwnTrustKept);
  fit.Add(parts, target, unit, weight);
  Vector prior;
  prior.fill(kOwnPrior);
  fit.Sweep({}, prior, kOwnForgetting);
}

void Blend::Learn(uint32_t user, const Parts& parts, double target, double scale, double own_weight,
                  double shared_weight) {
  if (UsesOwnFit(user)) {
    const double left = target - shared_.fit.Of(parts);
    if (const OwnFit* own = users_[user].own.get()) {
      const double offered = own->fit.Of(parts);
      const double weight =
          shared_weight / std::max(scale * scale, (offered * offered + left * left) /
                                                      (kLargestShared * kLargestShared));
      const auto kept = static_cast<float>(1 - std::min(1.0, shared_weight) * kSharedForgetting);
      shared_.trust.Add(offered, left, weight, kept);
    }
    LearnOwn(users_[user], parts, left, own_weight);
  }
  if (shared_.events < kEventsToMature) {
    ++shared_.events;
  } else if (++shared_.skipped < kEventsInSample) {
    return;
  }
  shared_.skipped = 0;
  shared_.fit.Add(parts, target,
                  std::max(scale, std::max(std::abs(target), LargestOf(parts)) / kLargestShared),
                  shared_weight);
  shared_.fit.Sweep(kFirstWeights, kSharedPrior, kSharedForgetting);
}

void Blend::ForgetUser(uint32_t user) {
  if (std::exchange(users_[user], {}).own) --own_fits_;
}

void Blend::Clear(Pauses& pauses) {
  shared_ = Blend().shared_;
  for (uint32_t user = 0; user < users_.size(); ++user) {
    ForgetUser(user);
    pauses.AfterRow();
  }
}

void Blend::Save(Encoder& out) const {
  out.Put(shared_);
  for (const User& user : users_) {
    out.Put<uint8_t>(user.own ? UINT8_MAX : user.events);
    if (user.own) out.Put(*user.own);
  }
}

void Blend::Load(Decoder& in, size_t users) {
  shared_ = in.GetFinite<Shared, float>();
  if (!in.Holds(users, 1)) return;
  GrowTo(users);
  for (User& user : users_) {
    if ((user.events = in.Get<uint8_t>()) != UINT8_MAX) continue;
    user.own = std::make_unique<OwnFit>(in.GetFinite<OwnFit, float>());
    ++own_fits_;
  }
}

}  // namespace oteg
