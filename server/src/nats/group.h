#pragma once

#include "nats/jetstream.h"
#include "nats/ledger.h"
#include "oteg/internal/byte_stream.h"

namespace oteg {

// A node that has just become a stream's leader may answer from a copy that is behind. So nothing
// counts as missing until it has been for this long.
inline constexpr std::chrono::seconds kStaleAnswerTime(15);

// What one group of replicas keeps in JetStream: a log of records, and a store of blobs and
// checkpoints, cut into messages. Thread-safe.
class Group {
 public:
  // Makes the group's two streams if need be.
  static absl::StatusOr<std::unique_ptr<Group>> Open(const NatsOptions& options);
  Group(std::unique_ptr<JetStream> jetstream, const std::string& name, int copies);

  bool refused() const { return jetstream_->refused(); }

  // Returns their sequence numbers. Deletions are let in even when the store is full.
  std::vector<absl::StatusOr<uint64_t>> Append(std::span<const Record> records);
  absl::StatusOr<std::unique_ptr<Subscription>> Follow(uint64_t first);
  absl::StatusOr<JetStream::StreamState> LogState();

  // `write` gives just `size` bytes. Returns the blob's name.
  absl::StatusOr<std::string> Upload(uint64_t size,
                                     absl::FunctionRef<absl::Status(ByteSink)> write);
  // Makes one attempt, or more.
  using Persistence = std::function<absl::Status(absl::FunctionRef<absl::Status()>)>;
  // Fetches each piece as it is needed. NOT_FOUND once the blob has been removed.
  absl::StatusOr<ByteSource> Download(const std::string& blob, const Persistence& persist = {});
  absl::Status Remove(const std::string& blob);
  // The blobs whose upload began before `time`.
  absl::StatusOr<std::vector<std::string>> BlobsBefore(absl::Time time);

  // The newest; an empty ledger if there is none.
  absl::StatusOr<Ledger> LoadCheckpoint();
  // Stores `ledger` unless a newer one is stored, and only then trims the log behind it.
  absl::Status Checkpoint(const Ledger& ledger);

  // Sets room aside, so that a full store can still take what is needed to empty it.
  absl::Status KeepReserve();

 private:
  absl::Status WritePiece(const std::string& blob, uint64_t size, size_t piece,
                          std::string_view bytes, bool begun);
  // Tries again with more of the reserve given up, while the store is full.
  absl::Status WithReserve(absl::FunctionRef<absl::Status()> write);
  // The names of this kind that have a first piece, in order.
  absl::StatusOr<std::vector<std::string>> List(const std::string& kind);

  std::unique_ptr<JetStream> jetstream_;
  const int copies_;
  const std::string log_stream_;
  const std::string log_subject_;
  const std::string store_stream_;
  const std::string store_prefix_;
  const std::string reserve_stream_;
  const std::string reserve_prefix_;
};

}  // namespace oteg
