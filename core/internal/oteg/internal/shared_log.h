// What core needs of a log that several replicas share. The log orders names and bytes; what they
// mean stays in core.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "oteg/registry.h"

namespace oteg {

// A change as the replica that sent it checked it. A log only passes it on.
struct Submission;

// Thread-safe. A call that writes returns once the log has passed its record to this server's
// Replica. After an error other than the record's own refusal, it may be applied even so.
class SharedLog {
 public:
  struct EncodedModel {
    std::string bytes;  // From EncodeSnapshot.
    int64_t step = 0;
    uint64_t revision = 0;  // Of a snapshot; a new or replaced model takes its record's.
  };

  virtual ~SharedLog() = default;

  // Waits until all that the log holds about the model is applied here.
  virtual absl::Status CatchUp(const std::string& name) = 0;
  virtual JournalStatus Status() = 0;

  virtual absl::Status Create(const std::string& name, const EncodedModel& model) = 0;
  virtual absl::Status Replace(const std::string& name, const EncodedModel& model) = 0;
  virtual absl::Status Delete(const std::string& name) = 0;
  // The log applies the rules in aliases.h. An empty `model` deletes the alias.
  virtual absl::Status SetAlias(const std::string& alias, const std::string& model) = 0;
  virtual absl::StatusOr<FeedbackReply> Append(const std::string& name, std::string change,
                                               std::shared_ptr<Submission> admitted,
                                               const Patience& patience) = 0;

  // With `alone`, the model's older snapshots are dropped. Then there may be no bytes, if the
  // newest stored one is current.
  virtual absl::Status StoreSnapshot(const std::string& name, const EncodedModel& model,
                                     bool alone) = 0;
  // Newest first.
  virtual std::vector<SnapshotInfo> ListSnapshots(const std::string& name) = 0;
  virtual absl::StatusOr<std::string> FetchSnapshot(const std::string& name, uint64_t revision) = 0;
  // The models with changes that their newest snapshot lacks.
  virtual std::vector<std::string> Unsnapshotted() = 0;
  // Removes at once whatever the stored snapshots have made needless.
  virtual absl::Status Trim() = 0;
};

// The refusals that a log itself decides.
absl::Status ModelExists(std::string_view name);
absl::Status NoSuchModel(std::string_view name);

}  // namespace oteg
