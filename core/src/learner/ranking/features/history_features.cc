#include "learner/ranking/features/history_features.h"

#include "learner/ranking/features/popularity.h"

namespace oteg {
namespace {

constexpr float kTypicalPause = 150;
constexpr float kTypicalPlace = 55;
constexpr float kTypicalCount = 12;

}  // namespace

void HistoryView::WriteUser(FeatureRow& row) const {
  const Popularity& popularity = query_.popularity;
  const UserRecord& record = *query_.record;
  row[kHistorySize] = Plus1(query_.visits.size()) / kTypicalCount;
  row[kUserRepeats] = static_cast<float>(record.repeats / (record.engagements + 1.0));
  row[kNoHistory] = query_.visits.empty() ? 1 : 0;
  if (query_.visits.empty()) return;

  float part = 1;
  float parts = 0;
  float log_users = 0;
  for (const uint32_t item : query_.recent) {
    log_users += part * Log(static_cast<float>(popularity[item].users) + kPriorUsers);
    parts += part;
    part *= kAllDecay;
  }
  const uint64_t pause = TicksSince(query_.visits.back(), popularity.now());
  row[kUserIdleness] = Plus1(pause) / kTypicalPause;
  row[kUserBurst] = 1 + static_cast<float>(record.burst.After(pause));
  row[kUsersOfLast] = (1 + static_cast<float>(popularity[query_.recent[0]].users)) / kTypicalCount;
  row[kUsersOfRecent] = Exp(log_users / parts) / kTypicalCount;
  row[kSameSlice] = query_.visits.back().slice == query_.slice ? 1 : 0;
}

void HistoryView::Write(Batch& batch) const {
  for (size_t at = 0; at < batch.items.size(); ++at) {
    const Visit* visit = batch.own[at];
    if (visit == nullptr) continue;
    const ItemCounts& counts = query_.popularity[visit->item];
    const auto place = &query_.visits.back() - visit + 1;
    FeatureRow& row = batch.rows[at];
    row[kSeen] = 1;
    row[kSeenLast] = place == 1 ? 1 : 0;
    row[kSeenInSlice] = visit->slice == query_.slice ? 1 : 0;
    row[kItemRepeats] = counts.repeats / (counts.engagements + 1);
    row[kSeenAndUserRepeats] = row[kUserRepeats];
    row[kOwnWeight] = std::clamp(visit->weight, 0.1F, 1000.0F);
    row[kOwnPlace] = kTypicalPlace / static_cast<float>(place);
    row[kOwnIdleness] = kTypicalAge / Plus1(TicksSince(*visit, query_.popularity.now()));
  }
}

}  // namespace oteg
