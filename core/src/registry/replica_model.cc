#include "registry/replica_model.h"

#include <absl/time/clock.h>

#include "absl/cleanup/cleanup.h"
#include "oteg/internal/guarded.h"

namespace oteg {
namespace {

// Replicas admit changes side by side, so they take turns with any that need over this share of the
// room, and over this much. Smaller ones fit in what a model may take beyond the limit.
constexpr uint64_t kLargeShare = 16;
constexpr uint64_t kLargeBytes = 4 << 20;
constexpr const char* kGrowthClaim = "memory";
constexpr absl::Duration kLongestClaim = absl::Seconds(20);
constexpr absl::Duration kClaimPoll = absl::Milliseconds(20);

void SetOutcomes(std::span<Submission* const> group, const absl::Status& status) {
  for (Submission* submission : group) submission->outcome = status;
}

absl::Status AwaitClaim(SharedLog& log, const Cancellation& cancellation) {
  for (absl::Duration pause = kClaimPoll;; pause = std::min(2 * pause, absl::Seconds(1))) {
    OTEG_ASSIGN_OR_RETURN(const bool won, log.Claim(kGrowthClaim, absl::Now() + kLongestClaim));
    if (won) return absl::OkStatus();
    OTEG_RETURN_IF_ERROR(cancellation());
    absl::SleepFor(pause);
  }
}

}  // namespace

ReplicaModel::ReplicaModel(const std::string& name, ModelTable& table)
    : HostedModel(name, table.resources()),
      table_(table),
      outbox_(NewQueue([](HostedModel& self) -> TurnQueue& { return self.submissions(); })) {}

void ReplicaModel::AdmitInto(std::span<Submission* const> group, std::vector<Submission*>& admitted,
                             const Cancellation& cancellation) const {
  // It may have been deleted, and made again.
  const auto current = table_.Find(name());
  for (Submission* submission : group) {
    if (std::ranges::count(admitted, submission) > 0) continue;
    const auto admit = [&](const Model& /*model*/, uint64_t /*revision*/) {
      if ((*current)->Admit(*submission)) admitted.push_back(submission);
      return absl::OkStatus();
    };
    const absl::Status present =
        current.ok() ? (*current)->Read(admit, cancellation) : current.status();
    if (!present.ok()) submission->outcome = present;
  }
}

void ReplicaModel::Send(std::span<Submission* const> admitted,
                        const Cancellation& cancellation) const {
  std::vector<SharedLog::EncodedChange> changes;
  for (Submission* submission : admitted) {
    Encoder out;
    PutChange(out, submission->change);
    // It may be applied after its caller has gone.
    changes.push_back({std::move(out.bytes()), std::make_shared<Submission>(Submission{
                                                   .change = std::move(submission->change),
                                                   .prepared = std::move(submission->prepared),
                                                   .growth = std::move(submission->growth)})});
  }
  auto outcomes = Guarded([&]() -> absl::StatusOr<std::vector<Outcome>> {
    return table_.log->Append(name(), std::move(changes), cancellation);
  });
  for (size_t at = 0; at < admitted.size(); ++at) {
    admitted[at]->outcome = outcomes.ok() ? std::move((*outcomes)[at]) : absl::UnavailableError("");
  }
}

// Every replica checks each change again as it applies it.
void ReplicaModel::CommitGroup(std::span<Submission* const> group) {
  SharedLog& log = *table_.log;
  const Cancellation cancellation = [&]() -> absl::Status {
    if (resources().stopping) return absl::UnavailableError("the server is shutting down");
    absl::Status waning;
    for (const Submission* submission : group) {
      if ((waning = Poll(submission->cancellation)).ok()) break;
    }
    return waning;
  };
  std::vector<Submission*> admitted;
  AdmitInto(group, admitted, cancellation);

  uint64_t growth = 0;
  for (const Submission* submission : admitted) growth += submission->growth.bytes();
  const bool is_large =
      growth > std::max(kLargeBytes, resources().memory.RoomFor(MemoryUse::kNewIds) / kLargeShare);
  if (is_large) {
    admitted.clear();
    for (Submission* submission : group) submission->growth = {};
    if (const absl::Status claimed = AwaitClaim(log, cancellation); !claimed.ok())
      return SetOutcomes(group, claimed);
  }
  const absl::Cleanup release = [&] {
    if (is_large)
      Guarded([&] { return log.MoveClaim(kGrowthClaim, absl::UnixEpoch()); }).IgnoreError();
  };
  if (admitted.size() < group.size()) {
    // A refusal or a duplicate counts only if this replica has seen everything.
    if (const absl::Status current = log.CatchUp(name(), cancellation); !current.ok())
      return SetOutcomes(group, current);
    AdmitInto(group, admitted, cancellation);
  }
  if (!admitted.empty()) Send(admitted, cancellation);
}

}  // namespace oteg
