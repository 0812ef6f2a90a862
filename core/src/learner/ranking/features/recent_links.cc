#include "learner/ranking/features/recent_links.h"

#include "learner/ranking/features/popularity.h"

namespace oteg {
namespace {

constexpr float kHalfLifeInUsers = 10;
constexpr size_t kRecentlyLinked = 4;
constexpr float kRecentGain = 30;

}  // namespace

RecentLinks::View::View(const RecentLinks& group, const Query& query) : query_(query) {
  for (const uint32_t item : query.recent) PrefetchLine(lists_.emplace_back(&group.links_[item]));
}

void RecentLinks::View::Write(Batch& batch) const {
  std::array<TopItems::Weights, Query::kMostRecent> parts{};
  float few = kRecentGain;
  float all = kRecentGain;
  for (size_t place = 0; place < lists_.size(); ++place, few *= kFewDecay, all *= kAllDecay) {
    const auto users = static_cast<float>(query_.popularity[query_.recent[place]].users);
    const float remembered = std::min(users, kHalfLifeInUsers / kLn2) + kPriorUsers;
    parts[place] = {few / remembered, all / remembered};
  }
  for (const Match& match : MatchItems(lists_, batch.items)) {
    const float after = match.weights->front();
    const auto [part_of_few, part_of_all] = parts[match.list];
    FeatureRow& row = batch.rows[match.row];
    row[kLatelyNextToFew] += part_of_few * after;
    row[kLatelyNextToAll] += part_of_all * after;
  }
  for (FeatureRow& row : batch.rows) {
    for (const Column column : {kLatelyNextToFew, kLatelyNextToAll})
      row[column] = Log(1 + row[column]) / 2;
  }
}

void RecentLinks::Expect(const Query& query, uint32_t item) const {
  for (const uint32_t recent : query.recent) links_[recent].Prefetch(item);
  if (links_[item].size() > 0) Prefetch(links_[item].buckets());
}

void RecentLinks::Count(const Engagement& engagement) {
  const float weight = std::min(1.0F, engagement.heat[2]);  // Less if it is late.
  if (engagement.as_format_2 || weight < 0.01F || engagement.repeat) return;
  const uint32_t item = engagement.cell.item;
  const float kept = Exp2(-weight / kHalfLifeInUsers);
  links_.Scale(item, kept);
  const std::span<const Visit> visits = engagement.before;
  for (size_t back = 1; back <= std::min(visits.size(), kRecentlyLinked); ++back) {
    const Visit& before = visits[visits.size() - back];
    if (before.from_list == 0) links_.Add(before.item, item, {weight / static_cast<float>(back)});
  }
}

size_t RecentLinks::GrowthOver(const Workload& batch) const {
  return links_.GrowthOver((batch.events - batch.new_users) * kRecentlyLinked, batch.items);
}

}  // namespace oteg
