#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "oteg/internal/shared_log.h"
#include "registry/leased_model.h"
#include "registry/phase_lock.h"
#include "registry/resources.h"
#include "registry/turn_queue.h"

namespace oteg {

// A named model in memory, with its locks. It starts out recovering, with no model.
//
// Only the holder of a turn changes the model, so it may read it with no other lock. Other readers
// are shut out while a slice of a change is being applied, never while the change is being synced.
// A change that cannot be finished drops the model: the journal has it whole, for a reload.
class HostedModel : public std::enable_shared_from_this<HostedModel> {
 public:
  HostedModel(std::string name, Resources& resources);
  HostedModel(const HostedModel&) = delete;
  HostedModel& operator=(const HostedModel&) = delete;
  virtual ~HostedModel() = default;

  const std::string& name() const { return name_; }
  Resources& resources() const { return resources_; }
  TurnQueue& turns() { return turns_; }
  // Where callers' changes wait for CommitGroup.
  virtual TurnQueue& submissions() { return turns_; }

  // From any thread.

  bool recovering() const { return stage_ <= Stage::kReloading; }
  // Whether that is for the first time.
  bool starting() const { return stage_ == Stage::kStarting; }
  // For a model that is new, rather than recovered as the server starts.
  void NoteStarted();
  absl::Status AwaitRecovery(const Cancellation& cancellation) const;
  absl::Status Read(Registry::Reader reader, const Cancellation& cancellation = {}) const;
  // Nothing, with nothing done, if Read would have to wait, or the model is not at `min_revision`.
  std::optional<absl::Status> TryRead(Registry::Reader reader, uint64_t min_revision) const;
  // It does not wait for a change that is being applied.
  ModelInfo Info() const;
  void EditInfo(absl::FunctionRef<void(ModelInfo&)> edit);
  // Whether the model was dropped for lack of memory, and it is time to try again. If so, it is now
  // recovering.
  bool ClaimReload();
  // What it has taken to apply the changes since the latest snapshot.
  std::atomic<double> unsnapshotted_seconds = 0;
  std::atomic<bool> snapshot_scheduled = false;
  // On a replica: it has all that a shared log held up to this revision of any model.
  std::atomic<uint64_t> current_as_of = 0;

  // The rest is for the holder of a turn.

  // Why there is no model, if there is none. A full copy: Abseil releases a shared one in code that
  // ThreadSanitizer cannot see.
  absl::Status absence() const {
    AssumeTurn();
    return {absence_.code(), absence_.message()};
  }
  // Whether that is only for now.
  bool dropped() const {
    AssumeTurn();
    return !model_ && stage_ != Stage::kDamaged;
  }
  const Model& model() const {
    AssumeTurn();
    return *model_;
  }
  uint64_t revision() const {
    AssumeTurn();
    return revision_;
  }

  // Checks a change before it is journaled, resolves its slices, and leases the memory that it may
  // add. Returns false, with the outcome set, if the change is refused or would do nothing.
  bool Admit(Submission& submission) const;
  // Applies journaled changes at consecutive revisions, and sets their outcomes. With `must_fit`,
  // the model is dropped if it outgrows the budget, as it may if it was not admitted here and now.
  // Returns why it was dropped.
  absl::Status Apply(std::span<Submission* const> group, uint64_t first_revision, bool must_fit);

  // A model that is recovering goes on doing so.
  void Install(LeasedModel model, uint64_t revision);
  // Loads a snapshot and installs it. If both models do not fit, the old one goes first.
  absl::Status Load(SnapshotReader& reader, uint64_t revision);
  // Frees the model, and makes readers wait for another.
  void Unload();
  void EndRecovery();
  // For a failure to load or to replay. Lack of memory and a shutdown only drop the model.
  void Fail(const absl::Status& reason, uint64_t revision);
  void MarkDeleted();
  void MarkReadOnly(const std::string& reason);

 protected:
  // validate -> journal -> model -> reply, in a turn of submissions().
  virtual void CommitGroup(std::span<Submission* const> group) = 0;
  // The code of a call's error while the model is dropped for lack of memory.
  virtual Code code_when_short() const { return Code::kResourceExhausted; }
  // A queue whose groups go to CommitGroup.
  TurnQueue NewQueue(TurnQueue& (*self)(HostedModel&));

 private:
  using Steady = std::chrono::steady_clock;

  // The life cycle. Readers wait during the first two, in which there may already be a model.
  enum class Stage { kStarting, kReloading, kReady, kReadOnly, kShortOfMemory, kDamaged };

  // A change needs a turn and lock_, so either is enough for reading.
  void AssumeTurn() const ABSL_ASSERT_SHARED_LOCK(lock_) {}
  void AssumeLocked() const ABSL_ASSERT_EXCLUSIVE_LOCK(lock_) {}

  absl::Status ApplyInSlices(std::span<Submission* const> group, uint64_t first_revision,
                             bool must_fit) ABSL_EXCLUSIVE_LOCKS_REQUIRED(lock_);
  absl::Status Account(bool must_fit) ABSL_EXCLUSIVE_LOCKS_REQUIRED(lock_);
  void LetReadersIn() ABSL_EXCLUSIVE_LOCKS_REQUIRED(lock_);
  void Drop(const absl::Status& reason) ABSL_EXCLUSIVE_LOCKS_REQUIRED(lock_);
  // Returns the old model.
  std::optional<Model> Remove(Stage stage, absl::Status absence)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(lock_);

  // The model is freed once readers are back in.
  void Free(Stage stage, absl::Status absence);
  // Returns whether the model has detected a change since the last time.
  bool PublishInfo();

  const std::string name_;
  Resources& resources_;
  TurnQueue turns_;

  MemoryLease lease_;
  mutable PhaseLock lock_;
  std::optional<Model> model_ ABSL_GUARDED_BY(lock_);
  uint64_t revision_ ABSL_GUARDED_BY(lock_) = 0;
  absl::Status absence_ ABSL_GUARDED_BY(lock_);
  uint64_t reads_seen_ = 0;    // By the writer.
  uint64_t wanted_bytes_ = 0;  // By the last load or replay.

  mutable Mutex info_mutex_;
  mutable std::condition_variable recovered_;
  std::atomic<Stage> stage_ = Stage::kStarting;  // It changes under info_mutex_.
  ModelInfo info_ ABSL_GUARDED_BY(info_mutex_);  // But for its state.
  struct {
    uint64_t bytes = 0;
    Steady::time_point time;
    std::chrono::seconds pause{0};
  } reload_ ABSL_GUARDED_BY(info_mutex_);
};

}  // namespace oteg
