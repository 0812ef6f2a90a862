#include "cli/loader.h"

#include <charconv>

namespace oteg {
namespace {

// A model's readers wait while it learns a batch, so batches are sized to take about this long.
constexpr std::chrono::milliseconds kBatchTime(50);
constexpr size_t kSmallestBatch = 64;
constexpr size_t kLargestBatch = 8192;
// A pipe gets this long to fill a batch.
constexpr std::chrono::milliseconds kGatherTime(100);
constexpr size_t kMostTagsInBatch = 100'000;

}  // namespace

// An interruption ends a pipe's writer too, perhaps within a row, so what was read then is dropped.
absl::StatusOr<bool> Loader::Next(Event& event) {
  absl::StatusOr<bool> present = file_.NextSound(check_, event);
  return Interruption() == 0 ? present : absl::CancelledError("interrupted");
}

absl::Status Loader::Check() {
  OTEG_RETURN_IF_ERROR(file_.Start(config_));
  ProgressBar progress("checking", "rows");
  Event event;
  for (int64_t rows = 1;; ++rows) {
    const absl::StatusOr<bool> present = Next(event);
    if (!present.value_or(false)) return present.status();
    if (rows % kLargestBatch == 0) progress.Update(rows, file_.progress());
  }
}

absl::Status Loader::PassOverLearnt(bool has_digest) {
  for (Event event; read_.events < state_.learnt.events; read_.Add(event)) {
    OTEG_ASSIGN_OR_RETURN(const bool present, Next(event));
    if (!present) break;
  }
  if (read_.events < state_.learnt.events || (has_digest && read_.digest != state_.learnt.digest)) {
    return Error(Code::kFailedPrecondition,
                 "cannot resume: with these flags, the file does not start with the {} rows that "
                 "were learnt",
                 state_.learnt.events);
  }
  state_.learnt = read_;
  if (read_.events > 0) Tell(fmt::format("going on after the first {} rows", read_.events));
  return absl::OkStatus();
}

absl::Status Loader::Record() const {
  return record_ != nullptr ? record_->Write(state_) : absl::OkStatus();
}

// Every row before a bad one is sent before the error is. It is empty while a pipe is idle.
std::vector<Event> Loader::NextBatch() {
  // Two batches may have to be sent again, so the model must remember the request ids of both.
  const size_t largest =
      std::clamp<size_t>(*config_.request_window / 2, kSmallestBatch, kLargestBatch);
  batch_size_ = std::clamp(batch_size_, kSmallestBatch, largest);
  std::vector<Event> batch;
  file_.set_deadline(Steady::now() + kGatherTime);
  size_t tags = 0;
  for (Event event;
       batch.size() < batch_size_ && tags < kMostTagsInBatch && more_.value_or(false);) {
    const absl::StatusOr<bool> present = Next(event);
    if (absl::IsDeadlineExceeded(present.status())) break;
    more_ = present;
    if (!more_.value_or(false)) break;
    tags += event.tags.size();
    read_.Add(event);
    sent_.push_back({*event.value, file_.place()});
    batch.push_back(event);
    batch.back().request_id = fmt::format("{:x}-{:x}", state_.token, read_.events);
  }
  if (batch.empty()) return batch;
  state_.in_flight.push_back(read_);
  state_.furthest = std::max(state_.furthest, read_.events);
  if (const absl::Status recorded = Record(); !recorded.ok()) {
    more_ = recorded;
    sent_.resize(sent_.size() - batch.size());
    return {};
  }
  return batch;
}

void Loader::Score(const FeedbackReply& reply) {
  for (const FeedbackResult& result : reply.results) {
    scorecard_.Add(result.prediction, sent_.front().value);
    sent_.pop_front();
    state_.step = result.step;
  }
  state_.learnt = state_.in_flight.front();
  state_.in_flight.erase(state_.in_flight.begin());
  const Steady::time_point now = Steady::now();
  const bool quick = now - std::exchange(last_reply_, now) < kBatchTime;
  batch_size_ = quick ? batch_size_ * 5 / 4 : batch_size_ * 3 / 4;
}

// No stream is open while a pipe is idle, so every row that has arrived has been answered.
absl::Status Loader::Stream(Client& client, const std::string& model) {
  ProgressBar progress("loading", "events");
  while (more_.value_or(false)) {
    std::vector<Event> first = NextBatch();
    if (first.empty()) continue;
    OTEG_RETURN_IF_ERROR(client.StreamFeedback(
        model, [&] { return first.empty() ? NextBatch() : std::exchange(first, {}); },
        [&](const FeedbackReply& reply) {
          Score(reply);
          progress.Update(scorecard_.events(), file_.progress());
        }));
    OTEG_RETURN_IF_ERROR(Record());
  }
  return more_.status();
}

absl::Status Loader::Stopped(const absl::Status& cause) {
  std::string message = MessageOf(cause);
  // The server names an event by its position in the batch; the user knows it by its line.
  if (constexpr std::string_view kStart = "events["; message.starts_with(kStart)) {
    size_t position = 0;
    std::from_chars(message.data() + kStart.size(), message.data() + message.size(), position);
    if (position < sent_.size())
      message = file_.Locate(sent_[position].place) + message.substr(message.find('.') + 1);
  }
  const bool is_refusal =
      !absl::IsUnavailable(cause) && !absl::IsDeadlineExceeded(cause) && !absl::IsCancelled(cause);
  if (is_refusal || sent_.empty()) {
    state_.in_flight.clear();
    state_.furthest = std::max(furthest_before_, state_.learnt.events);
  }
  const int64_t in_doubt = state_.furthest - state_.learnt.events;
  const bool is_recorded = record_ != nullptr && Record().ok();
  return Error(cause.code(), "{}; the first {} rows were learnt{}. {} goes on from there", message,
               state_.learnt.events,
               in_doubt > 0 ? fmt::format(", and up to {} more may have been", in_doubt) : "",
               is_recorded ? "--resume" : fmt::format("--resume-after {}", state_.furthest));
}

absl::Status Loader::Send(Client& client, const std::string& model, LoadState state,
                          bool has_digest) {
  state_ = std::move(state);
  furthest_before_ = state_.furthest;
  OTEG_RETURN_IF_ERROR(file_.Start(config_));
  OTEG_RETURN_IF_ERROR(PassOverLearnt(has_digest));
  CatchInterruptions();
  state_.finished = false;
  if (const absl::Status status = Stream(client, model); !status.ok()) return Stopped(status);
  state_.finished = true;
  OTEG_RETURN_IF_ERROR(Record());
  return read_.events > 0 ? absl::OkStatus() : scorecard_.CheckNotEmpty(file_);
}

}  // namespace oteg
