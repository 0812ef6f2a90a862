#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <span>
#include <string>

#include "oteg/internal/shared_log.h"
#include "oteg/registry.h"
#include "registry/turn_queue.h"

namespace oteg {

// A named model in memory, with its locks.
//
// Only the holder of a turn changes the model, so it may read it with no other lock. Other
// readers are shut out just while a change is being applied, never while it is being synced.
class HostedModel {
 public:
  // Until Install, every use fails with NOT_FOUND. `memory_in_use` is shared by all models.
  HostedModel(std::string name, const RegistryOptions& options,
              std::atomic<int64_t>& memory_in_use);
  HostedModel(const HostedModel&) = delete;
  HostedModel& operator=(const HostedModel&) = delete;
  virtual ~HostedModel() = default;

  const std::string& name() const { return name_; }
  TurnQueue& turns() { return turns_; }

  // From any thread. Info does not wait for a change that is being applied.
  absl::Status Read(Registry::Reader reader) const;
  ModelInfo Info() const;
  void EditInfo(absl::FunctionRef<void(ModelInfo&)> edit);

  // The rest is for the holder of a turn.

  // Why there is no model, if there is none. A full copy: Abseil releases a shared one in code that
  // ThreadSanitizer cannot see.
  absl::Status absence() const { return {absence_.code(), absence_.message()}; }
  const Model& model() const { return *model_; }
  uint64_t revision() const { return revision_; }

  // Checks a change before it is journaled, and resolves its slices. Returns false, with the
  // outcome set, if the change is refused or would do nothing.
  bool Admit(Submission& submission, bool may_add_ids) const;
  // Applies journaled changes at consecutive revisions, and sets their outcomes.
  void Apply(std::span<Submission* const> group, uint64_t first_revision);

  void Install(Model model, uint64_t revision);
  void MarkDamaged(const absl::Status& reason, uint64_t revision);
  void MarkDeleted();

 private:
  // Shuts readers out. New readers queue behind a waiting writer, which they would else starve.
  std::unique_lock<std::shared_mutex> LockOutReaders();
  void Swap(std::optional<Model> model, uint64_t revision, absl::Status absence);
  // Returns whether the model has detected a change since the last time.
  bool PublishInfo();

  const std::string name_;
  std::atomic<int64_t>& memory_in_use_;
  TurnQueue turns_;

  mutable std::mutex turnstile_;
  std::atomic<bool> writer_waiting_ = false;
  mutable std::shared_mutex model_mutex_;  // With a turn, guards the next three.
  std::optional<Model> model_;
  uint64_t revision_ = 0;
  absl::Status absence_;

  mutable std::mutex info_mutex_;
  ModelInfo info_;  // Guarded by info_mutex_.
};

}  // namespace oteg
