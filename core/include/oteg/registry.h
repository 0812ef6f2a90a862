#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "oteg/file_system.h"
#include "oteg/limits.h"
#include "oteg/model.h"
#include "oteg/snapshot.h"

namespace oteg {

class ModelTable;
class Journal;

struct RegistryOptions {
  std::string data_dir;
  FileSystem* file_system = &FileSystem::Local();
  // Changed models are snapshotted this often; zero turns the timer off.
  absl::Duration snapshot_interval = absl::Seconds(60);
  // And whenever the journal since the last snapshot has outgrown both this and that snapshot.
  uint64_t snapshot_journal_bytes = uint64_t{64} << 20;
  int keep_snapshots = 3;
  // If false, a change is acknowledged once the operating system has it. It then survives a crash
  // of the process, but not of the machine.
  bool sync = true;

  size_t max_models = 1000;
  // For all models together; zero means three quarters of MachineMemoryBytes().
  uint64_t max_memory_bytes = 0;
  // Calls, and their events, that may wait to change one model.
  size_t max_queued_calls = 512;
  size_t max_queued_events = 1'000'000;

  // Snapshots that were asked for are counted apart from the others.
  int keep_requested_snapshots = 10;
  // A model is also snapshotted once a replay of its journal would take longer than this, and
  // several times as long as the snapshot.
  absl::Duration snapshot_replay_time = absl::Seconds(5);
  // If true, Open returns at once, and a call for a model that is still recovering waits for it.
  bool recover_in_background = false;
  // If true, a child process writes a large model's snapshot, so that its writers neither wait nor
  // need room for a copy. The program must not reap children that it did not start.
  bool fork_for_snapshots = false;
};

// The values equal those on the wire.
enum class ModelState : uint8_t {
  kReady = 1,
  kReadOnly = 2,  // Its storage failed. Reads go on; writes need a restart.
  kDamaged = 3,   // It could not be loaded. It can be restored, replaced or deleted.
  kRecovering = 4,
  kOutOfMemory = 5,  // It does not fit. It is loaded once there is room.
};

struct ModelInfo {
  std::string name;
  ModelState state = ModelState::kReady;
  std::string state_reason;
  std::shared_ptr<const ModelConfig> config;  // Null unless the model is in memory.
  int64_t step = 0;
  // Grows with every change, and never decreases for a name: not on restore, nor on deletion.
  uint64_t revision = 0;
  Statistics statistics;
  uint64_t journal_bytes = 0;
  std::optional<SnapshotInfo> latest_snapshot;
  int64_t snapshot_failures = 0;  // Of timed ones, in a row. It is not sent to clients.
};

struct FeedbackReply {
  std::vector<FeedbackResult> results;
  uint64_t revision = 0;
};

struct ReportReply {
  int64_t duplicates = 0;  // The lists that had already been reported.
  uint64_t revision = 0;
};

// The model that each alias stands for: that of its first arm, if it has several.
using Aliases = std::map<std::string, std::string>;
using Splits = std::map<std::string, Split>;

// The model that is to answer a user, and the `origin` for the query of their list.
struct Route {
  std::string model;
  ListOrigin origin;
};

// Where a replica stands in a shared journal. A local journal is always current.
struct JournalStatus {
  bool reachable = true;
  uint64_t lag = 0;          // Records committed and not yet applied here, as last known.
  bool current = true;       // Whether reads are fresh enough to take traffic.
  uint64_t divergences = 0;  // How often a model here has differed from the other replicas'.
};

// Named, durable models. Thread-safe: reads of one model run concurrently, and no model waits for
// another. A change is journaled before it is applied, so whatever a call has acknowledged or a
// reader has seen survives a crash.
//
// A change is admitted only if the memory that it would add is free. One that takes more than some
// milliseconds is applied in slices, and readers see it grow by `step`.
//
// A `name` may be an alias, except in the calls that create, replace or delete a model. If that has
// several arms, a change to what is learnt goes to them all, and any other call to the first. Such
// a change that ends in UNAVAILABLE may have reached only some, until it is sent again.
class Registry {
 public:
  using Reader = absl::FunctionRef<absl::Status(const Model& model, uint64_t revision)>;

  // Locks the data directory, making it if need be, and recovers every model in it. A model that
  // cannot be recovered is listed with the reason, and its files are left as they are.
  static absl::StatusOr<std::unique_ptr<Registry>> Open(const RegistryOptions& options);
  // Serves the models in `table`, which `journal` keeps.
  Registry(std::unique_ptr<ModelTable> table, std::unique_ptr<Journal> journal);
  // No call may be in progress. Takes no snapshot: the journal has everything.
  ~Registry();

  absl::StatusOr<ModelInfo> Create(const std::string& name, const ModelConfig& config);
  // Returns the model's last revision.
  absl::StatusOr<uint64_t> Delete(const std::string& name, const Cancellation& cancellation = {});
  absl::StatusOr<ModelInfo> Get(const std::string& name,
                                const Cancellation& cancellation = {}) const;
  // In order of name, starting after `after`. It waits for no recovery.
  std::vector<ModelInfo> List(const std::string& after = "", size_t limit = SIZE_MAX) const;

  // Returns once the model is at `revision` or later. UNAVAILABLE if that takes over two seconds.
  absl::Status AwaitRevision(const std::string& name, uint64_t revision,
                             const Cancellation& cancellation = {}) const;
  // For short reads. `reader` must not call the registry.
  absl::Status Read(const std::string& name, Reader reader,
                    const Cancellation& cancellation = {}) const;
  // For long reads, of the live model or of a named snapshot. Writers wait; other readers do not.
  absl::Status Inspect(const std::string& name, const std::string& snapshot, Reader reader,
                       const Cancellation& cancellation = {});

  // As Model::Learn, but a ranking model refuses a time that is over kMaxSecondsAhead from now.
  absl::StatusOr<FeedbackReply> Feedback(const std::string& name, std::vector<Event> events,
                                         const Cancellation& cancellation = {});
  absl::StatusOr<ReportReply> ReportLists(const std::string& name, std::vector<ListReport> reports,
                                          const Cancellation& cancellation = {});
  // Of each model behind the name, and of its experiment.
  absl::StatusOr<Results> GetResults(const std::string& name, const ResultsQuery& query = {},
                                     const Cancellation& cancellation = {}) const;
  // With `purge`, also replaces every stored snapshot and the journal with one new snapshot.
  // Returns the new revision.
  absl::StatusOr<uint64_t> ForgetUser(const std::string& name, const Id& user, bool purge,
                                      const Cancellation& cancellation = {});

  // The best first. It scores every user, a few at a time, and holds no one up.
  absl::StatusOr<Page<ScoredUser>> RecommendUsers(const std::string& name,
                                                  const AudienceQuery& query,
                                                  const Cancellation& cancellation = {}) const;

  // These return the new revision.
  absl::StatusOr<uint64_t> SetPlacements(const std::string& name, PlacementChanges changes,
                                         const Cancellation& cancellation = {});
  absl::StatusOr<uint64_t> MergeUsers(const std::string& name, const Id& visitor, const Id& account,
                                      const Cancellation& cancellation = {});
  absl::StatusOr<uint64_t> ClearDislikes(const std::string& name, const Id& user,
                                         std::vector<Id> items,
                                         const Cancellation& cancellation = {});
  absl::StatusOr<uint64_t> EditItems(const std::string& name, std::vector<ItemEdit> edits,
                                     const Cancellation& cancellation = {});
  absl::StatusOr<uint64_t> SetUsers(const std::string& name, std::vector<User> users,
                                    const Cancellation& cancellation = {});
  absl::StatusOr<uint64_t> SetItems(const std::string& name, std::vector<Item> items,
                                    ItemFields fields = {}, const Cancellation& cancellation = {});
  absl::StatusOr<uint64_t> ForgetItem(const std::string& name, const Id& item,
                                      const Cancellation& cancellation = {});

  // Makes or moves an alias, in one step. No model may have its name, and a model that has an alias
  // cannot be deleted.
  absl::Status SetAlias(const std::string& alias, const std::string& model);
  // The same, for an alias that splits users among arms. Their shares sum to 1, and the first has
  // one. A change to those with a share starts a new experiment.
  absl::StatusOr<Split> SetArms(const std::string& alias, const std::vector<Arm>& arms);
  absl::Status DeleteAlias(const std::string& alias);
  Aliases ListAliases() const;
  Splits ListSplits() const;
  // A user always gets the same arm. With no user, it is drawn at random.
  absl::StatusOr<Route> RouteFor(const std::string& name, const Id& user,
                                 const Cancellation& cancellation = {}) const;

  // The latest snapshot, if the model has not changed since. Either way it now counts as requested.
  absl::StatusOr<SnapshotInfo> CreateSnapshot(const std::string& name,
                                              const Cancellation& cancellation = {});
  // The newest is needed for recovery. If it was requested it stays as a timed one; if not, this
  // fails.
  absl::Status DeleteSnapshot(const std::string& name, const std::string& snapshot,
                              const Cancellation& cancellation = {});
  // Newest first.
  absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots(const std::string& name,
                                                          const Cancellation& cancellation = {});
  JournalStatus GetJournalStatus() const;
  // Snapshots every changed model. Tries them all, and returns the first error.
  absl::Status SnapshotAll();

  // These two leave the old model in place if they fail.
  absl::StatusOr<ModelInfo> Restore(const std::string& name, const std::string& snapshot,
                                    const Cancellation& cancellation = {});
  // `backup` comes from EncodeSnapshot. ALREADY_EXISTS if the name is taken, unless `replace`.
  absl::StatusOr<ModelInfo> Import(const std::string& name, std::string_view backup, bool replace);

  // The memory that an imported model may take. Fails as Import would for this name, so that a
  // backup need not be received first.
  absl::StatusOr<uint64_t> RoomToImport(const std::string& name, bool replace) const;

 private:
  class SnapshotScheduler;
  friend class Serving;

  std::unique_ptr<ModelTable> table_;
  std::unique_ptr<Journal> journal_;
  std::unique_ptr<SnapshotScheduler> snapshot_scheduler_;
};

}  // namespace oteg
