// Top-K: one pass of the engine over the user's row, then Predict for the winners.
#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "model/checks.h"
#include "model/loss.h"
#include "model/model_state.h"

namespace oteg {
namespace {

// With fewer candidates than this share of the items, single predictions beat a whole row.
constexpr size_t kRowWorthwhileShare = 16;

struct Contender {
  double value;
  const Id* item;
  uint32_t slot;
};

bool Better(const Contender& a, const Contender& b) {
  return a.value != b.value ? a.value > b.value : *a.item < *b.item;
}

// The best `count` of the contenders offered.
class Podium {
 public:
  explicit Podium(size_t count) : count_(count) {}

  // Returns false if its value is too low, whatever its id.
  bool Offer(const Contender& contender) {
    if (heap_.size() == count_) {
      if (!Better(contender, heap_.front())) return contender.value == heap_.front().value;
      std::ranges::pop_heap(heap_, Better);
      heap_.pop_back();
    }
    heap_.push_back(contender);
    std::ranges::push_heap(heap_, Better);
    return true;
  }

  std::vector<Contender>& contenders() { return heap_; }

 private:
  size_t count_;
  std::vector<Contender> heap_;  // The worst is on top.
};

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
  OTEG_RETURN_IF_ERROR(Prefixed("cell.", state.users.Check(query.user)));
  const absl::StatusOr<uint32_t> slice = state.slices.Find(query.slice);
  OTEG_RETURN_IF_ERROR(Prefixed("cell.", slice.status()));
  if (query.count < 1 || query.count > static_cast<int64_t>(kMaxBatchSize)) {
    return Invalid("count = {}: must be from 1 to {}", query.count, kMaxBatchSize);
  }
  OTEG_RETURN_IF_ERROR(CheckItems("candidates", state.items, query.candidates));
  OTEG_RETURN_IF_ERROR(CheckItems("exclude", state.items, query.excluded));

  const uint32_t user = state.users.Find(query.user);
  const bool all_items = query.candidates.empty();
  std::vector<double> row;
  if (all_items || query.candidates.size() * kRowWorthwhileShare >= state.items.slots()) {
    row.resize(state.items.slots());
    if (user != kNoSlot) state.engine->PredictRow(user, *slice, row);
    state.learner->ScoreRow(user, *slice, row);
  }
  Podium podium(query.count);
  const auto offer = [&](const Id& item, uint32_t slot) {
    const Index cell{user, slot, *slice};
    const bool in_row = slot < row.size();
    return podium.Offer(
        {in_row ? PredictionOf(state.config, row[slot]) : state.Predict(cell).value, &item, slot});
  };

  absl::flat_hash_set<Id> passed_over(query.excluded.begin(), query.excluded.end());
  std::vector<Id> unseen;
  if (all_items) {
    std::vector<bool> excluded(state.items.slots());
    for (const Id& item : query.excluded) {
      if (const uint32_t slot = state.items.Find(item); slot != kNoSlot) excluded[slot] = true;
    }
    // Values rise with scores, so most items are turned away on their score alone.
    double too_low = -INFINITY;
    for (uint32_t slot = 0; slot < row.size(); ++slot) {
      if (row[slot] <= too_low || excluded[slot] || !state.items.InUse(slot)) continue;
      if (!offer(state.items.At(slot), slot)) too_low = row[slot];
    }
    unseen = FirstUnseenIndices(state.items, passed_over, query.count);
    for (const Id& item : unseen) offer(item, kNoSlot);
  }
  for (const Id& item : query.candidates) {
    if (passed_over.insert(item).second) offer(item, state.items.Find(item));
  }

  std::vector<Contender>& winners = podium.contenders();
  for (Contender& winner : winners) winner.value = state.Predict({user, winner.slot, *slice}).value;
  std::ranges::sort(winners, Better);
  Recommendation recommendation{.unknown_user = user == kNoSlot};
  for (const Contender& winner : winners) {
    recommendation.items.push_back({*winner.item, winner.value, winner.slot == kNoSlot});
  }
  return recommendation;
}

}  // namespace oteg
