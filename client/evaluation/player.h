#pragma once

#include "cli/scorecard.h"
#include "cli/terminal.h"
#include "evaluation/trial.h"
#include "oteg/internal/workers.h"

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
  // Finishes the batch before, and starts on those that wait.
  absl::Status StartLearning(bool in_background);
  absl::Status FinishLearning();

  EventFile& file_;
  Model& model_;
  Extras extras_;
  std::vector<Event> events_;
  std::vector<int64_t> places_;  // Of those that wait.
  int64_t covered_ = 0;
  Scorecard scorecard_{model_.config().loss};
  struct {
    std::vector<Event> events;
    std::vector<int64_t> places;
    std::optional<Interval> interval;
    absl::StatusOr<std::vector<FeedbackResult>> results;
  } learning_;
  Workers workers_;
};

}  // namespace oteg
