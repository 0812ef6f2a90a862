#include "evaluation/player.h"

#include "oteg/event_checker.h"
#include "oteg/internal/guarded.h"

namespace oteg {
namespace {

// A model learns a batch faster than its events one by one, with the same results.
constexpr size_t kBatchSize = 2048;

}  // namespace

absl::Status Player::Play() {
  ProgressBar progress("evaluating", "events");
  const EventChecker checker(model_.config());
  const std::function<absl::Status(const Event&)> check = [&](const Event& event) {
    return checker.Check(event);
  };
  // Each interval must be asked for just before its event.
  events_.resize(extras_.coverage == 0 ? kBatchSize : 1);
  for (int64_t rows = 1;; ++rows) {
    Event& event = events_[places_.size()];
    absl::StatusOr<bool> more =
        extras_.trial != nullptr ? file_.NextSound(check, event) : file_.Next(event);
    if (!more.value_or(false)) {
      OTEG_RETURN_IF_ERROR(LearnWaiting());
      return more.status();
    }
    if (rows % kBatchSize == 0) progress.Update(rows, file_.progress());
    if (extras_.trial != nullptr) {
      OTEG_ASSIGN_OR_RETURN(const bool is_to_be_learnt, Try());
      if (!is_to_be_learnt) continue;
    }
    places_.push_back(file_.place());
    if (places_.size() < events_.size()) continue;
    // Unless the model is asked things meanwhile, it learns while the next batch is read.
    const bool is_asked = extras_.trial != nullptr || extras_.coverage != 0;
    OTEG_RETURN_IF_ERROR(is_asked ? LearnWaiting() : StartLearning(true));
  }
}

absl::StatusOr<bool> Player::Try() {
  Trial& trial = *extras_.trial;
  const auto event = [this]() -> Event& { return events_[places_.size()]; };
  const auto catch_up = [&] {
    Event next = std::move(event());
    absl::Status learnt = LearnWaiting();
    event() = std::move(next);
    return learnt;
  };
  // A row that repeats a request id is no new event, so it must not be a test.
  if (!event().request_id.empty()) {
    OTEG_RETURN_IF_ERROR(catch_up());
    OTEG_ASSIGN_OR_RETURN(const SenderProgress known,
                          model_.GetProgress("", {&event().request_id, 1}));
    if (!known.known_places.empty()) return true;
  }
  if (trial.StartsTest(event(), file_.when())) {
    OTEG_RETURN_IF_ERROR(catch_up());
    OTEG_RETURN_IF_ERROR(trial.StartTest(event()));
  }
  return trial.See(event());
}

absl::Status Player::LearnWaiting() {
  OTEG_RETURN_IF_ERROR(StartLearning(false));
  return FinishLearning();
}

absl::Status Player::StartLearning(bool in_background) {
  OTEG_RETURN_IF_ERROR(FinishLearning());
  if (places_.empty()) return absl::OkStatus();
  learning_.events.resize(events_.size());
  learning_.events.swap(events_);
  learning_.places.swap(places_);
  if (extras_.coverage != 0) {
    const auto prediction = model_.PredictWithin(learning_.events[0].cell, extras_.coverage);
    learning_.interval = prediction.ok() ? prediction->interval : std::nullopt;
  }
  const auto learn = [this] {
    learning_.results = Guarded([this] {
      return model_.Learn(std::span<const Event>(learning_.events).first(learning_.places.size()));
    });
  };
  in_background ? workers_.Run("", 1, learn) : learn();
  return absl::OkStatus();
}

// A refused batch changes nothing, so its events are then tried singly.
absl::Status Player::FinishLearning() {
  if (learning_.places.empty()) return absl::OkStatus();
  workers_.AwaitIdle();
  // The model may have learnt part of the batch.
  if (learning_.results.status() == OutOfMemory()) return OutOfMemory();
  const std::span<const Event> events = std::span(learning_.events).first(learning_.places.size());
  const absl::StatusOr<std::vector<FeedbackResult>>& batch = learning_.results;
  const std::optional<Interval>& interval = learning_.interval;
  for (size_t at = 0; at < events.size(); ++at) {
    const absl::StatusOr<FeedbackResult> result =
        batch.ok() ? (*batch)[at] : model_.Learn(events[at]);
    if (!result.ok()) {
      OTEG_RETURN_IF_ERROR(file_.Reject(result.status(), learning_.places[at]));
      continue;
    }
    if (result->duplicate) continue;
    if (extras_.bare != nullptr) OTEG_RETURN_IF_ERROR(extras_.bare->Learn(events[at]).status());
    const double value = events[at].value.value_or(0);
    scorecard_.Add(result->prediction, value);
    if (interval && value >= interval->low && value <= interval->high) ++covered_;
    if (extras_.predictions == nullptr) continue;
    OTEG_RETURN_IF_ERROR(extras_.predictions->Write(fmt::format("{}\n", result->prediction)));
  }
  learning_.places.clear();
  return absl::OkStatus();
}

}  // namespace oteg
