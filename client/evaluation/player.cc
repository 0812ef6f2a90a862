#include "evaluation/player.h"

#include "oteg/event_checker.h"

namespace oteg {
namespace {

// A model learns a batch faster than its events one by one, with the same results.
constexpr size_t kBatchSize = 256;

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
    if (places_.size() == events_.size()) OTEG_RETURN_IF_ERROR(LearnWaiting());
  }
}

absl::StatusOr<bool> Player::Try() {
  Trial& trial = *extras_.trial;
  const auto event = [this]() -> Event& { return events_[places_.size()]; };
  const auto catch_up = [&] {
    Event& next = event();
    absl::Status learnt = LearnWaiting();
    std::swap(event(), next);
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

// A refused batch changes nothing, so its events are then tried singly.
absl::Status Player::LearnWaiting() {
  const std::span<const Event> events = std::span(events_).first(places_.size());
  if (events.empty()) return absl::OkStatus();
  std::optional<Interval> interval;
  if (extras_.coverage != 0) {
    const auto prediction = model_.PredictWithin(events[0].cell, extras_.coverage);
    if (prediction.ok()) interval = prediction->interval;
  }
  const absl::StatusOr<std::vector<FeedbackResult>> batch = model_.Learn(events);
  for (size_t at = 0; at < events.size(); ++at) {
    const absl::StatusOr<FeedbackResult> result =
        batch.ok() ? (*batch)[at] : model_.Learn(events[at]);
    if (!result.ok()) {
      OTEG_RETURN_IF_ERROR(file_.Reject(result.status(), places_[at]));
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
  places_.clear();
  return absl::OkStatus();
}

}  // namespace oteg
