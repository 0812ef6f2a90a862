// A hosted model's reads and changes. How it comes and goes is in hosted_model_states.cc.
#include "registry/hosted_model.h"

#include <spdlog/spdlog.h>

#include "absl/time/clock.h"
#include "model/field_checks.h"
#include "oteg/internal/guarded.h"
#include "oteg/internal/slice_clock.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// Readers that keep coming at this pace have a backlog.
constexpr std::chrono::microseconds kReadersPace(50);

// What the change would add, if it would do anything.
absl::StatusOr<std::optional<MemoryEstimate>> Check(const Model& model, Submission& submission) {
  Change& change = submission.change;
  const auto if_it_acts = [](bool acts, MemoryEstimate growth = {}) {
    return acts ? std::optional(growth) : std::nullopt;
  };
  // An id that is unknown now may be known once the rest of the group has been applied. This call
  // then simply comes first.
  if (const auto* forget = std::get_if<ForgetId>(&change)) {
    OTEG_ASSIGN_OR_RETURN(const bool known, model.Knows(forget->user));
    return if_it_acts(known);
  }
  if (const auto* forget = std::get_if<ForgetItemId>(&change)) {
    const absl::Status found = model.GetItem(forget->item).status();
    if (!absl::IsNotFound(found)) OTEG_RETURN_IF_ERROR(found);
    return if_it_acts(found.ok());
  }
  if (const auto* set = std::get_if<ChangeItems>(&change)) {
    OTEG_ASSIGN_OR_RETURN(const MemoryEstimate growth, model.CheckItems(set->items, set->fields));
    return if_it_acts(!set->items.empty(), growth);
  }
  if (const auto* set = std::get_if<ChangeUsers>(&change)) {
    OTEG_ASSIGN_OR_RETURN(const MemoryEstimate growth, model.CheckUsers(set->users));
    return if_it_acts(!set->users.empty() && model.config().loss == Loss::kRanking, growth);
  }
  if (const auto* edit = std::get_if<ItemEdits>(&change)) {
    OTEG_ASSIGN_OR_RETURN(const MemoryEstimate growth, model.CheckEdits(edit->edits));
    return if_it_acts(!edit->edits.empty(), growth);
  }
  if (const auto* changes = std::get_if<PlacementChanges>(&change)) {
    OTEG_ASSIGN_OR_RETURN(const MemoryEstimate growth, model.CheckPlacements(*changes));
    return growth;
  }
  if (const auto* merge = std::get_if<UserMerge>(&change))
    return model.CheckMerge(merge->visitor, merge->account);
  if (const auto* lifted = std::get_if<LiftedDislikes>(&change)) {
    OTEG_ASSIGN_OR_RETURN(const bool has_any,
                          model.CheckClearDislikes(lifted->user, lifted->items));
    return if_it_acts(has_any);
  }
  const absl::Time now = absl::Now();
  if (const auto* shown = std::get_if<ShownLists>(&change)) {
    const std::vector<ListReport>& reports = shown->reports;
    OTEG_ASSIGN_OR_RETURN(const std::optional<MemoryEstimate> growth, model.CheckReports(reports));
    for (size_t at = 0; at < reports.size() && growth; ++at)
      OTEG_RETURN_IF_ERROR(
          Prefixed(ReportPrefix(at, reports.size()), CheckNotAhead(reports[at].time, now)));
    if (!growth) submission.outcome->results.assign(reports.size(), {.duplicate = true});
    return growth;
  }
  std::vector<Event>& events = std::get<LearnEvents>(change).events;
  Model::PreparedBatch& prepared = submission.prepared;
  OTEG_ASSIGN_OR_RETURN(prepared, model.Prepare(events));
  for (size_t at = 0; at < events.size() && prepared.changes_model; ++at) {
    if (const absl::Status status = CheckNotAhead(model.config(), events[at], now); !status.ok())
      return Prefixed(EventPrefix(at, events.size()), status);
  }
  submission.outcome->results = std::move(prepared.duplicates);
  return if_it_acts(prepared.changes_model, {prepared.added_bytes, prepared.adds_ids});
}

}  // namespace

absl::Status NoSuchModel(std::string_view name) {
  return Error(Code::kNotFound, "model = {}: there is no such model", Quoted(name));
}

TurnQueue HostedModel::NewQueue(TurnQueue& (*self)(HostedModel&)) {
  return {resources_.options, [this](std::span<Submission* const> group) { CommitGroup(group); },
          [this, self] {
            resources_.workers.Run("", SIZE_MAX,
                                   [hosted = shared_from_this(), self] { self(*hosted).Drain(); });
          }};
}

absl::Status HostedModel::Read(Registry::Reader reader, const Cancellation& cancellation) const {
  while (true) {
    OTEG_RETURN_IF_ERROR(AwaitRecovery(cancellation));
    const ReadLock lock(lock_);
    if (!recovering()) return model_ ? reader(*model_, revision_) : absence();
  }
}

std::optional<absl::Status> HostedModel::TryRead(Registry::Reader reader,
                                                 uint64_t min_revision) const {
  if (!lock_.try_lock_shared()) return std::nullopt;
  const ReadLock lock(lock_, std::adopt_lock);
  if (recovering() || !model_ || revision_ < min_revision) return std::nullopt;
  return reader(*model_, revision_);
}

ModelInfo HostedModel::Info() const {
  constexpr std::array kStates = {ModelState::kRecovering,  ModelState::kRecovering,
                                  ModelState::kReady,       ModelState::kReadOnly,
                                  ModelState::kOutOfMemory, ModelState::kDamaged};
  const Lock lock(info_mutex_);
  ModelInfo info = info_;
  info.state = kStates.at(static_cast<size_t>(stage_.load()));
  return info;
}

void HostedModel::EditInfo(absl::FunctionRef<void(ModelInfo&)> edit) {
  const Lock lock(info_mutex_);
  edit(info_);
}

bool HostedModel::PublishInfo() {
  AssumeTurn();
  Statistics statistics = model_->GetStatistics();
  const Lock lock(info_mutex_);
  const bool data_changed = statistics.changes_detected > info_.statistics.changes_detected;
  for (const PlacementResults& now : statistics.placements) {
    const auto fell_back = [&](const PlacementResults& before) {
      return before.ordering == Ordering::kClickModel && before.placement == now.placement;
    };
    if (now.ordering == Ordering::kFallback &&
        std::ranges::any_of(info_.statistics.placements, fell_back))
      spdlog::warn("model {} is back in the usual order at {}, since its click model did worse",
                   name_, now.placement);
  }
  info_.statistics = std::move(statistics);
  info_.step = model_->step();
  info_.revision = revision_;
  return data_changed;
}

bool HostedModel::Admit(Submission& submission) const {
  const absl::StatusOr<bool> needs_journal = Guarded([&]() -> absl::StatusOr<bool> {
    OTEG_RETURN_IF_ERROR(absence());
    submission.outcome = FeedbackReply{{}, revision()};
    submission.growth = {};
    OTEG_ASSIGN_OR_RETURN(const std::optional<MemoryEstimate> growth, Check(model(), submission));
    if (!growth) return false;
    OTEG_ASSIGN_OR_RETURN(
        submission.growth,
        growth->adds_ids
            ? resources_.memory.Lease(MemoryUse::kNewIds, growth->bytes,
                                      "with its new users, items or tags, this call")
            : resources_.memory.Lease(MemoryUse::kLearning, growth->bytes, "this call"));
    return true;
  });
  if (!needs_journal.ok()) submission.outcome = needs_journal.status();
  return needs_journal.value_or(false);
}

absl::Status HostedModel::Account(bool must_fit) {
  wanted_bytes_ = model_->MemoryBytes();
  if (must_fit) return lease_.Resize(wanted_bytes_, "the model");
  lease_.Force(wanted_bytes_);
  return absl::OkStatus();
}

// Readers that found the lock shut are on their way by other threads, so it stays open while they
// come, for up to a slice's time.
void HostedModel::LetReadersIn() {
  lock_.unlock();
  const Steady::time_point end = Steady::now() + SliceClock::kSlice;
  for (uint64_t reads = lock_.reads(); std::exchange(reads_seen_, reads) != reads;
       reads = lock_.reads()) {
    if (Steady::now() < end) std::this_thread::sleep_for(kReadersPace);
    if (Steady::now() >= end) break;
  }
  lock_.lock();
}

absl::Status HostedModel::ApplyInSlices(std::span<Submission* const> group, uint64_t first_revision,
                                        bool must_fit) {
  Steady::time_point locked = Steady::now();
  const auto pause = [&]() -> absl::Status {
    AssumeLocked();
    OTEG_RETURN_IF_ERROR(resources_.CheckRunning());
    OTEG_RETURN_IF_ERROR(Account(must_fit));
    if (recovering()) return absl::OkStatus();
    EditInfo([this](ModelInfo& info) { info.step = model().step(); });
    LetReadersIn();
    locked = Steady::now();
    return absl::OkStatus();
  };
  SliceClock clock;
  absl::Status interruption;
  const auto between = [&]() -> absl::Status {
    if (!clock.IsDue()) return absl::OkStatus();
    interruption = pause();
    clock.StartSlice();
    return interruption;
  };
  for (Submission* submission : group) {
    if (submission != group[0] && Steady::now() - locked > SliceClock::kSlice)
      OTEG_RETURN_IF_ERROR(pause());
    clock = SliceClock(EventsIn(submission->change));
    absl::StatusOr<std::vector<FeedbackResult>> results =
        ApplyChange(*model_, submission->change, submission->prepared, std::ref(between));
    OTEG_RETURN_IF_ERROR(interruption);
    revision_ = first_revision++;
    submission->outcome =
        results.ok() ? Outcome(FeedbackReply{*std::move(results), revision_}) : results.status();
  }
  OTEG_RETURN_IF_ERROR(Account(must_fit));
  if (!recovering() && PublishInfo()) {
    spdlog::warn(
        "model {} has found that its data changed, by step {}, and has dropped some of what it "
        "knew",
        name_, model_->step());
  }
  return absl::OkStatus();
}

absl::Status HostedModel::Apply(std::span<Submission* const> group, uint64_t first_revision,
                                bool must_fit) {
  const Lock lock(lock_);
  const Steady::time_point start = Steady::now();
  absl::Status failure = Guarded([&] {
    AssumeLocked();
    return ApplyInSlices(group, first_revision, must_fit);
  });
  unsnapshotted_seconds += std::chrono::duration<double>(Steady::now() - start).count();
  if (failure.ok()) return failure;
  Drop(failure);
  // They are in the journal, so they are not refused.
  const absl::Status in_doubt = Guarded([&] {
    return Error(Code::kUnavailable, "the change is stored, but could not be applied yet: {}",
                 MessageOf(failure));
  });
  for (Submission* submission : group) {
    submission->outcome = absl::IsUnavailable(in_doubt) ? in_doubt : absl::UnavailableError("");
  }
  return failure;
}

}  // namespace oteg
