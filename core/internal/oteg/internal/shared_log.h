// What core needs of a log that several replicas share. The log orders names and bytes; what they
// mean stays in core.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "oteg/internal/byte_stream.h"
#include "oteg/registry.h"

namespace oteg {

// A change as the replica that sent it checked it. A log only passes it on.
struct Submission;

enum class SnapshotKind : uint8_t {
  kTimed,
  kRequested,
  kPurging,  // Nothing older than it stays stored.
};

// Thread-safe. A call that writes returns once the log has passed its record to this server's
// Replica. After an error other than the record's own refusal, it may be applied even so.
class SharedLog {
 public:
  // A snapshot that has been uploaded. A new or replaced model takes its record's revision.
  struct Blob {
    std::string name;
    SnapshotInfo info;
  };
  struct EncodedChange {
    std::string bytes;
    std::shared_ptr<Submission> admitted;
  };

  virtual ~SharedLog() = default;

  // Waits until all that the log holds about the model is applied here.
  virtual absl::Status CatchUp(const std::string& name, const Cancellation& cancellation) = 0;
  virtual JournalStatus Status() = 0;
  // Has the Replica load the model afresh, on another thread.
  virtual void Reload(const std::string& name) = 0;

  // `write` gives just `size` bytes. Returns the blob's name.
  virtual absl::StatusOr<std::string> Upload(uint64_t size,
                                             absl::FunctionRef<absl::Status(ByteSink)> write) = 0;
  virtual absl::Status Create(const std::string& name, const Blob& model) = 0;
  virtual absl::Status Replace(const std::string& name, const Blob& model) = 0;
  virtual absl::Status Delete(const std::string& name) = 0;
  // The log applies the rules in aliases.h. An empty `model` deletes the alias.
  virtual absl::Status SetAlias(const std::string& alias, const std::string& model) = 0;
  // One record each, in order. Returns their outcomes.
  virtual std::vector<absl::StatusOr<FeedbackReply>> Append(const std::string& name,
                                                            std::vector<EncodedChange> changes,
                                                            const Cancellation& cancellation) = 0;

  // Compares the model with the other replicas' at one point of the log. It fails if this one
  // differs there, or any model has been found to since there were `divergences`; see
  // JournalStatus.
  virtual absl::Status Audit(const std::string& name, uint64_t divergences) = 0;
  virtual void RemoveBlob(const std::string& blob) = 0;
  // The blob may have no name, if the newest stored snapshot is current.
  virtual absl::Status StoreSnapshot(const std::string& name, const Blob& snapshot,
                                     SnapshotKind kind) = 0;
  virtual absl::Status DeleteSnapshot(const std::string& name, uint64_t revision) = 0;
  // Newest first.
  virtual std::vector<SnapshotInfo> ListSnapshots(const std::string& name) = 0;
  virtual absl::StatusOr<ByteSource> FetchSnapshot(const std::string& name, uint64_t revision) = 0;
  // The models with changes that their newest snapshot lacks.
  virtual std::vector<std::string> Unsnapshotted() = 0;
  // What the whole group has appended since the model's newest snapshot.
  virtual uint64_t BytesSinceSnapshot(const std::string& name) = 0;
  // Removes at once whatever the stored snapshots have made needless.
  virtual absl::Status Trim() = 0;

  // A claim keeps other replicas from the same work; nothing that is stored depends on one. Claim
  // returns false if it is taken. It lapses at `until`, which its holder may move.
  virtual absl::StatusOr<bool> Claim(const std::string& work, absl::Time until) = 0;
  virtual absl::Status MoveClaim(const std::string& work, absl::Time until) = 0;
};

// The refusals that a log itself decides.
absl::Status ModelExists(std::string_view name);
absl::Status NoSuchModel(std::string_view name);

}  // namespace oteg
