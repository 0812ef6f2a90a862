#include "learner/ranking/features/time_features.h"

#include <bit>
#include <cmath>

namespace oteg {
namespace {

constexpr float kSecondsInDay = 86'400;
constexpr size_t kLongestSession = 64;  // In items.
// Later types share these columns.
constexpr uint32_t kTypeColumns = kOwnType - kLastType;

// 1 at a whole number of turns, and -1 half way, like a cosine.
float NearnessOf(float turns) {
  const float away = 2 * std::abs(turns - std::floor(turns + 0.5F));
  return 1 - 2 * away * away * (3 - 2 * away);
}

}  // namespace

void TimeView::WriteUser(FeatureRow& row) const {
  const std::span<const Visit> visits = query_.visits;
  if (visits.empty()) return;
  if (visits.back().type != 0) row[kLastType + (visits.back().type - 1) % kTypeColumns] = 1;
  const std::optional<float> pause = query_.SecondsSince(visits.back());
  if (!pause) return;
  row[kPause] = 0.2F * Log(1 + *pause) - 1.2F;
  if (*pause >= kSessionGap) return;
  size_t length = 1;
  for (float later = *pause; length < std::min(kLongestSession, visits.size()); ++length) {
    const float since = query_.SecondsSince(visits[visits.size() - 1 - length]).value_or(INFINITY);
    if (since - std::exchange(later, since) >= kSessionGap) break;
  }
  row[kInSession] = 1;
  row[kSessionLength] = Log(Plus1(length)) / 2;
}

void TimeView::Write(Batch& batch) const {
  for (size_t at = 0; at < batch.items.size(); ++at) {
    const Visit* visit = batch.own[at];
    if (visit == nullptr) continue;
    FeatureRow& row = batch.rows[at];
    for (uint32_t types = visit->types; types != 0; types &= types - 1) {
      row[kOwnType + std::countr_zero(types) % kTypeColumns] = 1;
    }
    const std::optional<float> since = query_.SecondsSince(*visit);
    if (!since) continue;
    row[kOwnPause] = 2 - 0.2F * Log(1 + *since);
    row[kOwnInSession] = *since < kSessionGap ? 1 : 0;
    row[kOwnToday] = *since < kSecondsInDay / 2 ? 1 : 0;
    row[kOwnTimeOfDay] = NearnessOf(*since / kSecondsInDay);
    row[kOwnTimeOfWeek] = NearnessOf(*since / (7 * kSecondsInDay));
  }
}

}  // namespace oteg
