#pragma once

#include <array>

#include "oteg/internal/codec.h"

namespace oteg {

// The chance of a click on an average item at each place of a list, in the position-based model:
// an item's chance is that times its own lift. Where the same items always stand at the same places
// the two cannot be told apart, so the places are held near a power law, and the items explain the
// rest.
class PlaceRates {
 public:
  static constexpr size_t kPlaces = 32;  // Later ones are taken together.

  using Rates = std::array<float, kPlaces>;
  Rates rates() const;
  static size_t IndexOf(size_t place) { return std::min(place, kPlaces - 1); }
  double clicks() const;

  // `lift` is the item's, as far as it is known.
  void CountShown(size_t place, float lift, float weight);
  void CountClick(size_t place, float weight) { places_[IndexOf(place)].clicks += weight; }
  void Fade(double keep);

  void Save(Encoder& out) const { out.Put(places_); }
  void Load(Decoder& in) { places_ = in.GetFinite<decltype(places_)>(); }

 private:
  struct Place {
    double shown = 0;
    double lifts = 0;
    double clicks = 0;
  };

  std::array<Place, kPlaces> places_{};
};

}  // namespace oteg
