#pragma once

#include "learner/ranking/ranker/ranker.h"

namespace oteg {

// The chance that a ranker is trained on an engagement. It has a few thousand weights, and needs
// few events, so the chance falls as it ages. It is raised again when a feature first appears, or
// when the loss shows that the data has changed.
class TrainingSample {
 public:
  double chance() const;
  // For each engagement that a ranker could be trained on, and then each that this one is.
  void Offer() { state_.age += 1; }
  void Note(Ranker::Outcome outcome);

  void Save(Encoder& out) const { out.Put(state_); }
  void Load(Decoder& in) { state_ = in.GetFinite<State>(); }

 private:
  struct State {
    double age = 0;       // In engagements.
    double examples = 0;  // Since the last change.
    double recent_loss = 0;
    double usual_loss = 0;
    double variance = 0;
  };

  State state_;
};

}  // namespace oteg
