#pragma once

#include "cli/scorecard.h"
#include "cli/terminal.h"
#include "evaluation/trial.h"

namespace oteg {

// Plays a file through a model, which predicts each event before it learns it.
class Player {
 public:
  // Each may be null, or zero.
  struct Extras {
    OutputFile* predictions = nullptr;
    double coverage = 0;
    Trial* trial = nullptr;
    Model* bare = nullptr;  // It learns what the model does.
  };

  // The file has been started. All that is given outlives it.
  Player(EventFile& file, Model& model, Extras extras)
      : file_(file), model_(model), extras_(extras) {}

  absl::Status Play();

  const Scorecard& scorecard() const { return scorecard_; }
  // The values that lay within their intervals.
  int64_t covered() const { return covered_; }

 private:
  // Shows the trial the event after those that wait. False if it is not to be learnt.
  absl::StatusOr<bool> Try();
  absl::Status LearnWaiting();

  EventFile& file_;
  Model& model_;
  Extras extras_;
  std::vector<Event> events_;
  std::vector<int64_t> places_;  // Of those that wait.
  int64_t covered_ = 0;
  Scorecard scorecard_{model_.config().loss};
};

}  // namespace oteg
