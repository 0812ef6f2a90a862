#include "learner/ranking/clicks/place_rates.h"

#include "base/portable_math.h"

namespace oteg {
namespace {

constexpr float kPriorPower = 0.6;
constexpr double kPriorPlaceClicks = 30;
// Before any list, the first place is taken to have had one click in this many showings.
constexpr double kPriorShowings = 20;

const PlaceRates::Rates kPriorShape = [] {
  PlaceRates::Rates shape{};
  for (size_t at = 0; at < shape.size(); ++at)
    shape[at] = Exp(-kPriorPower * Log(static_cast<float>(at + 1)));
  return shape;
}();

}  // namespace

double PlaceRates::clicks() const {
  double clicks = 0;
  for (const Place& place : places_) clicks += place.clicks;
  return clicks;
}

PlaceRates::Rates PlaceRates::rates() const {
  const double all_clicks = 1 + clicks();
  double by_prior = kPriorShowings;
  for (size_t at = 0; at < kPlaces; ++at) by_prior += kPriorShape[at] * places_[at].lifts;
  std::array<double, kPlaces> shape{};
  double by_shape = kPriorShowings;
  for (size_t at = 0; at < kPlaces; ++at) {
    const double expected = all_clicks / by_prior * kPriorShape[at] * places_[at].lifts;
    shape[at] =
        kPriorShape[at] * (places_[at].clicks + kPriorPlaceClicks) / (expected + kPriorPlaceClicks);
    by_shape += shape[at] * places_[at].shown;
  }
  Rates rates{};
  for (size_t at = 0; at < kPlaces; ++at)
    rates[at] = static_cast<float>(std::clamp(all_clicks / by_shape * shape[at], 1e-6, 0.9));
  return rates;
}

void PlaceRates::CountShown(size_t place, float lift, float weight) {
  places_[IndexOf(place)].shown += weight;
  places_[IndexOf(place)].lifts += weight * lift;
}

void PlaceRates::Fade(double keep) {
  for (auto& [shown, lifts, clicks] : places_) {
    for (double* count : {&shown, &lifts, &clicks}) *count *= keep;
  }
}

}  // namespace oteg
