#include "cli/loader.h"

#include <charconv>

#include "cli/catalog_match.h"
#include "cli/preview.h"
#include "oteg/internal/codec.h"

namespace oteg {
namespace {

// Batches are sized to take about this long. A model's other writers wait for a whole batch, and so
// do its readers, for one that is too short to be applied in slices.
constexpr std::chrono::milliseconds kBatchTime(70);
constexpr size_t kSmallestBatch = 64;
constexpr size_t kLargestBatch = 8192;
// A pipe gets this long to fill a batch.
constexpr std::chrono::milliseconds kGatherTime(100);
constexpr size_t kMostTagsInBatch = 100'000;

}  // namespace

Loader::Loader(Client& client, const std::string& model, EventFile& file, const ModelConfig& config,
               const LoadRecord* record, LoadState state)
    : client_(client),
      model_(model),
      file_(file),
      config_(config),
      record_(record),
      state_(std::move(state)),
      furthest_before_(state_.furthest) {
  if (state_.finished && !state_.rounds.empty()) state_.rounds = {state_.rounds.back()};
  file_.set_rounds(state_.rounds);
  if (record_ == nullptr || state_.furthest == 0 || state_.finished) return;
  for (const uint64_t hash : record_->ReadKnownIds()) known_.insert(hash);
}

// An interruption ends a pipe's writer too, perhaps within a row, so what was read then is dropped.
absl::StatusOr<bool> Loader::Next(Event& event) {
  absl::StatusOr<bool> present = file_.NextSound(check_, event);
  return Interruption() == 0 ? present : absl::CancelledError("interrupted");
}

absl::Status Loader::FindKnown(std::vector<std::string>& request_ids) {
  if (request_ids.empty()) return absl::OkStatus();
  OTEG_ASSIGN_OR_RETURN(const auto progress, client_.GetProgress(model_, "", request_ids));
  for (const int32_t place : progress.value.known_places)
    known_.insert(Checksum(request_ids.at(place)));
  request_ids.clear();
  return absl::OkStatus();
}

absl::Status Loader::Check(bool exists) {
  OTEG_RETURN_IF_ERROR(StartWithProgress(file_, config_));
  ProgressBar progress("checking", "rows");
  std::vector<std::string> request_ids;
  Event event;
  for (int64_t rows = 1;; ++rows) {
    OTEG_ASSIGN_OR_RETURN(const bool present, Next(event));
    if (!present) break;
    AddToSample(event.cell.item, rows, some_items_);
    if (exists && rows > state_.furthest && !event.request_id.empty())
      request_ids.push_back(event.request_id);
    if (rows % kLargestBatch != 0) continue;
    OTEG_RETURN_IF_ERROR(FindKnown(request_ids));
    progress.Update(rows, file_.progress());
  }
  OTEG_RETURN_IF_ERROR(FindKnown(request_ids));
  return record_ != nullptr ? record_->WriteKnownIds(std::vector(known_.begin(), known_.end()))
                            : absl::OkStatus();
}

absl::Status Loader::PassOverLearnt(bool has_digest) {
  for (Event event; read_.events < state_.learnt.events; read_.Add(event, !state_.rounds.empty())) {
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
    read_.Add(event, !state_.rounds.empty());
    const bool has_own_id = !event.request_id.empty();
    if (has_own_id && known_.contains(Checksum(event.request_id))) {
      ++repeats_;
      continue;
    }
    tags += event.tags.size();
    sent_.push_back({*event.value, file_.place(), has_own_id});
    batch.push_back(event);
    if (!has_own_id) batch.back().request_id = fmt::format("{:x}-{:x}", state_.token, read_.events);
  }
  if (batch.empty()) return batch;
  batch.back().bookmark = {state_.bookmark(), read_.events};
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
    const Sent sent = sent_.front();
    sent_.pop_front();
    if (sent.has_own_id && result.duplicate) {
      ++repeats_;
      continue;
    }
    scorecard_.Add(result.prediction, sent.value);
    state_.step = result.step;
  }
  state_.learnt = state_.in_flight.front();
  if (!reply.results.back().duplicate) state_.bookmarked = state_.learnt.events;
  state_.in_flight.erase(state_.in_flight.begin());
  const Steady::time_point now = Steady::now();
  const double share =
      std::chrono::duration<double>(now - std::exchange(last_reply_, now)) / kBatchTime;
  const auto size = static_cast<double>(reply.results.size());
  batch_size_ = std::clamp(static_cast<size_t>(size / std::max(share, 0.25)), batch_size_ * 3 / 4,
                           batch_size_ * 2);
}

// No stream is open while a pipe is idle, so every row that has arrived has been answered.
absl::Status Loader::Stream() {
  ProgressBar progress("loading", "events");
  while (more_.value_or(false)) {
    std::vector<Event> first = NextBatch();
    if (first.empty()) continue;
    OTEG_RETURN_IF_ERROR(client_.StreamFeedback(
        model_, [&] { return first.empty() ? NextBatch() : std::exchange(first, {}); },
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

absl::Status Loader::Send(bool has_digest) {
  OTEG_RETURN_IF_ERROR(StartWithProgress(file_, config_));
  const int64_t sorted = state_.as_format_2 ? 0 : file_.sorted_rows();
  if (sorted > (state_.rounds.empty() ? 0 : state_.rounds.back())) state_.rounds.push_back(sorted);
  OTEG_RETURN_IF_ERROR(PassOverLearnt(has_digest));
  CatchInterruptions();
  state_.finished = false;
  if (const absl::Status status = Stream(); !status.ok()) return Stopped(status);
  state_.finished = true;
  state_.learnt = read_;
  state_.furthest = std::max(state_.furthest, read_.events);
  OTEG_RETURN_IF_ERROR(Record());
  return read_.events > 0 ? absl::OkStatus() : scorecard_.CheckNotEmpty(file_);
}

}  // namespace oteg
