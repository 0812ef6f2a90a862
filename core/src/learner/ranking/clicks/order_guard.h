#pragma once

#include <span>

#include "oteg/internal/codec.h"
#include "oteg/results.h"

namespace oteg {

// Decides whether a placement's click model is in charge. Before a clicked list is learnt, it asks
// whether the items that were clicked are those that the click model likes more than the usual
// order does. That is a score test, in a softmax over the list, of whether the best blend of the
// two scores leans to one. It holds whichever of them chose the list, which a comparison of their
// losses does not.
class OrderGuard {
 public:
  struct Shown {
    float place_logit;
    float click_score;
    float usual_score;
    bool clicked;
  };

  Ordering ordering() const { return static_cast<Ordering>(state_.ordering); }
  void Judge(std::span<const Shown> list, float weight);

  void Save(Encoder& out) const { out.Put(state_); }
  void Load(Decoder& in);

 private:
  struct State {
    float ordering = static_cast<float>(Ordering::kUsual);
    float slope = 1;  // Of the even blend.
    float slope_squares = 1;
    float lists = 0;  // Clicked ones, since the ordering last changed.
    // Fading sums over those: of the test's score, and of its square.
    float gain = 0;
    float squares = 0;
  };

  State state_;
};

}  // namespace oteg
