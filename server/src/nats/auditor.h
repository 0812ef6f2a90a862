#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <thread>

#include "nats/group.h"

namespace oteg {

// Compares this replica's models with the others'. A check is a record in the log, at which each
// replica takes its digest of one model and appends that. A replica whose digest is not the
// commonest has diverged. Thread-safe.
class Auditor {
 public:
  using Steady = std::chrono::steady_clock;

  // `reload` is called, on the auditor's thread, with the name of a model that has diverged. A
  // model that changes is checked about once in each `period`.
  Auditor(Group& group, Steady::duration period, std::function<void(const std::string&)> reload);
  ~Auditor();

  // These three are told of the records in the log's order.
  void NoteChange(const std::string& model);
  void NoteCheck(uint64_t sequence, const std::string& model);
  void NoteDigest(const Record& record);
  // This replica's own, at that check.
  void Give(uint64_t check, uint64_t digest, Steady::duration cost);

  // Once the digest for that check has been given: waits for another replica's, if there seem to be
  // others. False if this one's is in dispute.
  bool AwaitAgreement(uint64_t check);
  uint64_t divergences() const;

 private:
  struct Check {
    std::string model;
    Steady::time_point time;  // When its own digest was given.
    Steady::duration wait{};  // For the others' digests.
    std::optional<uint64_t> own;
    bool is_sent = false;
    bool is_settled = false;         // The model has been found to differ, here or at another.
    std::map<uint64_t, int> others;  // How many have given each digest.

    // How many more replicas have this one's digest than have any other.
    int Margin() const;
  };

  void Run();
  // Holding mutex_. What is to be appended, and the models that have diverged.
  std::vector<Record> TakeDue(std::vector<std::string>& diverged);

  Group& group_;
  const Steady::duration period_;
  const std::function<void(const std::string&)> reload_;
  const uint64_t token_;  // Of this replica's digests.

  mutable std::mutex mutex_;  // Guards the rest, but for thread_.
  std::condition_variable changed_;
  bool stopping_ = false;
  uint64_t divergences_ = 0;
  std::map<uint64_t, Check> checks_;               // By sequence number.
  std::map<std::string, Steady::time_point> due_;  // For the models that have changed.
  std::map<std::string, Steady::duration> costs_;  // Of their last digests.
  bool has_company_ = false;                       // As far as the last check showed.
  Steady::time_point last_waited_{};               // For company that was not known of.

  std::thread thread_;
};

}  // namespace oteg
