// Recommend: from ids to the slots that a learner searches, and back.
#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "base/checks.h"
#include "model/model_state.h"

namespace oteg {
namespace {

absl::Status CheckItems(std::string_view field, const IdTable& items, const std::vector<Id>& ids) {
  OTEG_RETURN_IF_ERROR(CheckBatchSize(field, ids.size()));
  for (size_t at = 0; at < ids.size(); ++at) {
    if (const absl::Status status = items.Check(ids[at]); !status.ok()) {
      return Prefixed(fmt::format("{}[{}].", field, at), status);
    }
  }
  return absl::OkStatus();
}

// Indices that have had no feedback all score alike, so only the first `count` can win.
std::vector<Id> FirstUnseenIndices(const IdTable& items, const absl::flat_hash_set<Id>& excluded,
                                   size_t count) {
  std::vector<Id> unseen;
  const int64_t size = items.index_count().value_or(0);
  if (static_cast<size_t>(size) == items.size()) return unseen;
  for (int64_t index = 0; index < size && unseen.size() < count; ++index) {
    if (items.Find(index) == kNoSlot && !excluded.contains(Id(index))) unseen.emplace_back(index);
  }
  return unseen;
}

}  // namespace

absl::StatusOr<Recommendation> Model::Recommend(const RecommendQuery& query) const {
  const State& state = *state_;
  OTEG_RETURN_IF_ERROR(state.learner->CheckQuery(query));
  if (query.user != Id()) OTEG_RETURN_IF_ERROR(Prefixed("cell.", state.users.Check(query.user)));
  const absl::StatusOr<uint32_t> slice = state.slices.Find(query.slice);
  OTEG_RETURN_IF_ERROR(Prefixed("cell.", slice.status()));
  if (query.count < 1 || query.count > static_cast<int64_t>(kMaxBatchSize)) {
    return Invalid("count = {}: must be from 1 to {}", query.count, kMaxBatchSize);
  }
  OTEG_RETURN_IF_ERROR(CheckItems("candidates", state.items, query.candidates));
  OTEG_RETURN_IF_ERROR(CheckItems("exclude", state.items, query.excluded));
  if (query.recent.size() > kMaxRecentItems) {
    return Invalid("recent has {} items: send at most the last {}", query.recent.size(),
                   kMaxRecentItems);
  }
  OTEG_RETURN_IF_ERROR(CheckItems("recent", state.items, query.recent));

  Search search{.user = state.users.Find(query.user),
                .slice = *slice,
                .count = static_cast<size_t>(query.count),
                .all_items = query.candidates.empty(),
                .exclude_seen = query.exclude_seen};
  absl::flat_hash_set<Id> passed_over(query.excluded.begin(), query.excluded.end());
  for (const Id& item : query.excluded) search.excluded.insert(state.items.Find(item));
  for (const Id& item : query.recent) search.recent.push_back(state.items.Find(item));
  if (query.exclude_seen) passed_over.insert(query.recent.begin(), query.recent.end());
  std::vector<Id> unseen;
  if (search.all_items) unseen = FirstUnseenIndices(state.items, passed_over, query.count);
  for (const Id& item : unseen) search.named.push_back({0, &item, kNoSlot});
  for (const Id& item : query.candidates) {
    if (passed_over.insert(item).second) search.named.push_back({0, &item, state.items.Find(item)});
  }

  std::vector<Contender> winners = state.learner->Best(search);
  std::ranges::sort(winners, Better);
  Recommendation recommendation{.unknown_user = search.user == kNoSlot};
  for (const Contender& winner : winners) {
    recommendation.items.push_back({*winner.item, winner.value, winner.slot == kNoSlot});
  }
  if (query.explain) {
    std::vector<Reasons> reasons = state.learner->Explain(search, winners);
    for (size_t at = 0; at < reasons.size(); ++at) {
      recommendation.items[at].reasons = std::move(reasons[at]);
    }
  }
  return recommendation;
}

}  // namespace oteg
