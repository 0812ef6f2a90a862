#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "oteg/internal/shared_log.h"

namespace oteg {

// The models in one server's memory, as a SharedLog drives them: a handle, valid for as long as
// that log. Calls about one model come one at a time, in the log's order.
class Replica {
 public:
  using Outcome = absl::StatusOr<FeedbackReply>;
  // Supplies a record's bytes, if they turn out to be needed. UNAVAILABLE leaves the model as it
  // is, or dropped; any other error marks it as damaged.
  using Source = absl::FunctionRef<absl::StatusOr<ByteSource>()>;
  using Connect = absl::FunctionRef<absl::StatusOr<std::unique_ptr<SharedLog>>(Replica)>;

  // A registry whose journal is the log that `connect` makes.
  static absl::StatusOr<std::unique_ptr<Registry>> Open(const RegistryOptions& options,
                                                        Connect connect);

  std::vector<std::string> Names() const;

  // From any thread. If there is no model of that name, there is now one that is recovering.
  void Expect(const std::string& name);
  // It has all that the log held when its recovery began.
  void EndRecovery(const std::string& name);
  // Zero if it is not in memory, though a damaged model has one.
  uint64_t RevisionOf(const std::string& name) const;

  // Brings a model, which may be new, up to a snapshot. Unless it is `current`, more is to come.
  Outcome Install(const std::string& name, const SnapshotInfo& snapshot, Source source,
                  bool current);
  // The change takes `bytes`. `admitted`, if not null, is what SharedLog::Append was given with it.
  Outcome Apply(const std::string& name, uint64_t revision, uint64_t bytes, Source source,
                Submission* admitted);
  Outcome NoteSnapshot(const std::string& name, const SnapshotInfo& snapshot);
  Outcome Delete(const std::string& name);
  // Model::Digest, if the model is in memory and has nothing from `revision` on.
  std::optional<uint64_t> DigestBefore(const std::string& name, uint64_t revision) const;
  // From any thread. Frees the model, and makes its callers wait until it has been installed again.
  void Discard(const std::string& name);
  // The log could not keep the model in step, for lack of memory.
  void Drop(const std::string& name);
  // From any thread. A model that one stands for may be installed later.
  void SetAliases(Aliases aliases);

 private:
  explicit Replica(ModelTable& table) : table_(table) {}

  ModelTable& table_;
};

}  // namespace oteg
