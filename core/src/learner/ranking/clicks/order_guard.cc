#include "learner/ranking/clicks/order_guard.h"

#include <cmath>

#include "base/portable_math.h"

namespace oteg {
namespace {

constexpr float kListsRemembered = 500;
// In standard errors: what it takes to be put in charge, over at least so many lists, or relieved.
constexpr float kClearLean = 3;
constexpr float kLeastLists = 40;
// It is also given a trial after this many clicked lists, and again after a fallback. Where the
// items that are shown are all alike, only exploring can do better.
constexpr float kListsBeforeTrial = 300;
constexpr float kListsBeforeRetrial = 3000;
constexpr float kSlopeRate = 0.1;
constexpr float kMostSlopeSquares = 1000;

// The derivatives of the clicks' log likelihood, by the slope of the even blend and by its lean.
struct Pulls {
  float slope = 0;
  float lean = 0;
};

Pulls PullsOf(std::span<const OrderGuard::Shown> list, float slope) {
  const auto logit_of = [&](const OrderGuard::Shown& shown) {
    return shown.place_logit + slope * (shown.click_score + shown.usual_score) / 2;
  };
  const float top = logit_of(std::ranges::max(list, {}, logit_of));
  float sum = 0;
  for (const OrderGuard::Shown& shown : list) sum += Exp(logit_of(shown) - top);
  const auto clicks = static_cast<float>(std::ranges::count_if(list, &OrderGuard::Shown::clicked));
  Pulls pulls;
  for (const OrderGuard::Shown& shown : list) {
    const float surprise =
        (shown.clicked ? 1.0F : 0.0F) - clicks * Exp(logit_of(shown) - top) / sum;
    pulls.slope += surprise * (shown.click_score + shown.usual_score) / 2;
    pulls.lean += surprise * (shown.click_score - shown.usual_score);
  }
  return pulls;
}

}  // namespace

void OrderGuard::Judge(std::span<const Shown> list, float weight) {
  if (list.size() < 2 || std::ranges::none_of(list, &Shown::clicked)) return;
  auto& [state, slope, slope_squares, lists, gain, squares] = state_;
  const Pulls pulls = PullsOf(list, slope);
  const float more = weight * pulls.lean;
  const float pull = weight * pulls.slope;
  if (!std::isfinite(more + pull)) return;
  slope_squares = std::min(kMostSlopeSquares, slope_squares + pull * pull);
  slope = std::max(0.0F, slope + std::clamp(kSlopeRate * pull / std::sqrt(slope_squares),
                                            -kSlopeRate, kSlopeRate));

  const float kept = 1 - weight / kListsRemembered;
  gain = kept * gain + more;
  squares = kept * kept * squares + more * more;
  const float clear = kClearLean * std::sqrt(squares);
  if (ordering() == Ordering::kClickModel) {
    if (gain < -clear) state_ = {static_cast<float>(Ordering::kFallback), slope, slope_squares};
    return;
  }
  lists += weight;
  if ((gain > clear && lists >= kLeastLists) ||
      lists >= (ordering() == Ordering::kUsual ? kListsBeforeTrial : kListsBeforeRetrial))
    state_ = {static_cast<float>(Ordering::kClickModel), slope, slope_squares};
}

void OrderGuard::Load(Decoder& in) {
  state_ = in.GetFinite<State, float>();
  in.Require(state_.ordering >= 1 && state_.ordering <= 3, "a placement's ordering is invalid");
}

}  // namespace oteg
