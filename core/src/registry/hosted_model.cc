#include "registry/hosted_model.h"

#include <spdlog/spdlog.h>

#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

absl::Status NoMemoryFor(std::string_view what) {
  return Error(Code::kResourceExhausted,
               "the models have reached the memory limit, so no new {} fits", what);
}

}  // namespace

absl::Status NoSuchModel(std::string_view name) {
  return Error(Code::kNotFound, "model = {}: there is no such model", Quoted(name));
}

HostedModel::HostedModel(std::string name, const RegistryOptions& options,
                         std::atomic<int64_t>& memory_in_use)
    : name_(std::move(name)),
      memory_in_use_(memory_in_use),
      turns_(options.max_queued_calls, options.max_queued_events),
      absence_(NoSuchModel(name_)),
      info_{.name = name_} {}

absl::Status HostedModel::Read(Registry::Reader reader) const {
  if (writer_waiting_.load(std::memory_order_relaxed)) const std::scoped_lock queue(turnstile_);
  const std::shared_lock lock(model_mutex_);
  return model_ ? reader(*model_, revision_) : absence();
}

std::unique_lock<std::shared_mutex> HostedModel::LockOutReaders() {
  const std::scoped_lock queue(turnstile_);
  writer_waiting_ = true;
  std::unique_lock lock(model_mutex_);
  writer_waiting_ = false;
  return lock;
}

ModelInfo HostedModel::Info() const {
  const std::scoped_lock lock(info_mutex_);
  return info_;
}

void HostedModel::EditInfo(absl::FunctionRef<void(ModelInfo&)> edit) {
  const std::scoped_lock lock(info_mutex_);
  edit(info_);
}

bool HostedModel::PublishInfo() {
  Statistics statistics = model_ ? model_->GetStatistics() : Statistics();
  const std::scoped_lock lock(info_mutex_);
  memory_in_use_ += statistics.memory_bytes - info_.statistics.memory_bytes;
  const bool data_changed = statistics.changes_detected > info_.statistics.changes_detected;
  info_.statistics = std::move(statistics);
  info_.step = model_ ? model_->step() : 0;
  info_.revision = revision_;
  return data_changed;
}

bool HostedModel::Admit(Submission& submission, bool may_add_ids) const {
  const auto needs_journal = [&]() -> absl::StatusOr<bool> {
    OTEG_RETURN_IF_ERROR(absence());
    Change& change = submission.change;
    submission.outcome = FeedbackReply{{}, revision_};
    // An id that is unknown now may be known once the rest of the group has been applied. This
    // call then simply comes first.
    if (const auto* forget = std::get_if<ForgetId>(&change)) return model_->Knows(forget->user);
    if (const auto* forget = std::get_if<ForgetItemId>(&change)) {
      const absl::Status found = model_->GetItem(forget->item).status();
      if (!absl::IsNotFound(found)) OTEG_RETURN_IF_ERROR(found);
      return found.ok();
    }
    if (const auto* set = std::get_if<ChangeItems>(&change)) {
      OTEG_ASSIGN_OR_RETURN(const bool grows, model_->CheckItems(set->items, set->fields));
      if (grows && !may_add_ids) return NoMemoryFor("item or tag");
      return !set->items.empty();
    }
    Model::Preview& preview = submission.preview;
    OTEG_ASSIGN_OR_RETURN(preview, model_->Prepare(std::get<LearnEvents>(change).events));
    if (preview.adds_ids && !may_add_ids) return NoMemoryFor("user or item");
    submission.outcome->results = std::move(preview.duplicates);
    return preview.changes_model;
  };
  const absl::StatusOr<bool> needed = needs_journal();
  if (!needed.ok()) submission.outcome = needed.status();
  return needed.value_or(false);
}

void HostedModel::Apply(std::span<Submission* const> group, uint64_t first_revision) {
  const std::unique_lock lock = LockOutReaders();
  for (Submission* submission : group) {
    revision_ = first_revision++;
    absl::StatusOr<std::vector<FeedbackResult>> results =
        ApplyChange(*model_, submission->change, submission->preview);
    if (results.ok()) {
      submission->outcome = FeedbackReply{*std::move(results), revision_};
    } else {
      submission->outcome = results.status();
    }
  }
  if (PublishInfo()) {
    spdlog::warn(
        "model {} has found that its data changed, by step {}, and has dropped some of what it "
        "knew",
        name_, model_->step());
  }
}

// The old model is freed on return, after readers have been let back in.
void HostedModel::Swap(std::optional<Model> model, uint64_t revision, absl::Status absence) {
  const std::unique_lock lock = LockOutReaders();
  model_.swap(model);
  revision_ = revision;
  absence_ = std::move(absence);
  PublishInfo();
  EditInfo([&](ModelInfo& info) {
    info.config = model_ ? std::make_shared<ModelConfig>(model_->config()) : nullptr;
    info.state = model_ ? ModelState::kReady : ModelState::kDamaged;
    info.state_reason = MessageOf(absence_);
  });
}

void HostedModel::Install(Model model, uint64_t revision) { Swap(std::move(model), revision, {}); }

void HostedModel::MarkDamaged(const absl::Status& reason, uint64_t revision) {
  const bool newer = absl::IsFailedPrecondition(reason);
  Swap(std::nullopt, revision,
       Error(newer ? Code::kFailedPrecondition : Code::kDataLoss, "model {} cannot be loaded: {}",
             Quoted(name_), MessageOf(reason)));
}

void HostedModel::MarkDeleted() { Swap(std::nullopt, revision_, NoSuchModel(name_)); }

}  // namespace oteg
