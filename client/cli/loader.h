#pragma once

#include <deque>

#include "absl/container/flat_hash_set.h"
#include "cli/load_record.h"
#include "cli/scorecard.h"
#include "oteg/client.h"
#include "oteg/event_checker.h"

namespace oteg {

// Sends a file to a model. Rows are checked here first, so that a bad one is reported by its line.
class Loader {
 public:
  // The references outlive it. `record` may be null. It is to go on after `state.learnt`.
  Loader(Client& client, const std::string& model, EventFile& file, const ModelConfig& config,
         const LoadRecord* record, LoadState state);

  // Reads the whole file and sends nothing. If the model `exists`, it is asked which of the file's
  // own request ids it has.
  absl::Status Check(bool exists);
  // The file must start with what was learnt, if the state `has_digest`. An error says how many
  // rows were learnt.
  absl::Status Send(bool has_digest);

  // A few of those that Check met.
  const std::vector<Id>& some_items() const { return some_items_; }
  // Rows whose own request ids the model already had.
  int64_t repeats() const { return repeats_; }
  const Scorecard& scorecard() const { return scorecard_; }
  int64_t step() const { return state_.step; }

 private:
  using Steady = std::chrono::steady_clock;
  struct Sent {
    double value;
    int64_t place;
    bool has_own_id;
  };

  absl::StatusOr<bool> Next(Event& event);
  absl::Status PassOverLearnt(bool has_digest);
  // Adds to known_ those that the model has, and empties the list.
  absl::Status FindKnown(std::vector<std::string>& request_ids);
  absl::Status Stream();
  std::vector<Event> NextBatch();
  void Score(const FeedbackReply& reply);
  absl::Status Record() const;
  absl::Status Stopped(const absl::Status& cause);

  Client& client_;
  const std::string& model_;
  EventFile& file_;
  const ModelConfig& config_;
  const LoadRecord* record_;
  const EventChecker checker_{config_};
  const std::function<absl::Status(const Event&)> check_ = [this](const Event& event) {
    return checker_.Check(event);
  };
  LoadState state_;
  LoadMark read_;
  absl::flat_hash_set<uint64_t> known_;
  int64_t repeats_ = 0;
  std::vector<Id> some_items_;
  int64_t furthest_before_ = 0;  // Of the load that this one resumes.
  absl::StatusOr<bool> more_ = true;
  size_t batch_size_ = 0;
  std::deque<Sent> sent_;  // And not yet answered.
  Steady::time_point last_reply_ = Steady::now();
  Scorecard scorecard_{config_.loss};
};

}  // namespace oteg
