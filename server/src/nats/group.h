#pragma once

#include "nats/jetstream.h"
#include "nats/ledger.h"

namespace oteg {

// What one group of replicas keeps in JetStream: a log of records, and a store of blobs and
// checkpoints, cut into messages. Thread-safe.
class Group {
 public:
  // Makes the group's two streams if need be.
  static absl::StatusOr<std::unique_ptr<Group>> Open(const NatsOptions& options);
  Group(std::unique_ptr<JetStream> jetstream, const std::string& name);

  absl::StatusOr<uint64_t> Append(const Record& record);
  absl::StatusOr<std::unique_ptr<Subscription>> Follow(uint64_t first);
  absl::StatusOr<JetStream::StreamState> LogState();

  // Returns the blob's name.
  absl::StatusOr<std::string> Upload(std::string_view bytes);
  // NOT_FOUND once it has been removed.
  absl::StatusOr<std::string> Download(const std::string& blob);
  absl::Status Remove(const std::string& blob);
  // The blobs whose upload began before `time`.
  absl::StatusOr<std::vector<std::string>> BlobsBefore(absl::Time time);

  // The newest; an empty ledger if there is none.
  absl::StatusOr<Ledger> LoadCheckpoint();
  // Stores `ledger` unless a newer one is stored, and only then trims the log behind it.
  absl::Status Checkpoint(const Ledger& ledger);

 private:
  absl::Status Write(const std::string& blob, std::string_view bytes);
  // The names of this kind that have a first piece, in order.
  absl::StatusOr<std::vector<std::string>> List(const std::string& kind);

  std::unique_ptr<JetStream> jetstream_;
  const std::string log_stream_;
  const std::string log_subject_;
  const std::string store_stream_;
  const std::string store_prefix_;
};

}  // namespace oteg
