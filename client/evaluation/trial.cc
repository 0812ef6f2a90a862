#include "evaluation/trial.h"

#include <algorithm>

#include "oteg/internal/codec.h"
#include "oteg/status.h"

namespace oteg {
namespace {

// The n-th chance of a test after these is taken with a probability of this over n.
constexpr double kTestsAtFullChance = 10'000;
constexpr int64_t kTakersOfNewItem = 5;
// A list at the split is for this much later, and so for no visit that is going on.
constexpr absl::Duration kLead = absl::Hours(7 * 24);
constexpr size_t kExamples = 3;

std::vector<Method> MethodsOf(bool has_bare) {
  std::vector<Method> methods = {{kModelFamily}};
  if (has_bare) methods.push_back({kBareModelFamily});
  std::ranges::copy(Baselines::Methods(), std::back_inserter(methods));
  return methods;
}

double UniformFor(int64_t number) {
  return static_cast<double>(Checksum({reinterpret_cast<const char*>(&number), sizeof number})) /
         static_cast<double>(UINT64_MAX);
}

}  // namespace

Trial::Trial(const Model& model, const Model* bare, std::optional<absl::Time> split)
    : models_{&model}, split_(split), tally_(MethodsOf(bare != nullptr)) {
  if (bare != nullptr) models_.push_back(bare);
}

uint32_t Trial::NumberOf(const Id& item) {
  const auto [entry, is_new] = items_.try_emplace(item, items_.size());
  if (is_new) item_ids_.push_back(item);
  return entry->second;
}

bool Trial::StartsTest(const Event& event, std::optional<absl::Time> when) {
  const uint32_t user = users_.try_emplace(event.cell.user, users_.size()).first->second;
  const bool is_same_basket = when && when == when_ && user == user_;
  user_ = user;
  when_ = when;
  if (split_) {
    is_past_split_ |= when >= split_;
    had_chance_.resize(users_.size());
    if (!is_past_split_ || had_chance_[user]) return false;
    had_chance_[user] = true;
  } else {
    if (is_same_basket) return false;
    for (auto& [other, open] : std::exchange(open_, {})) Close(open);
  }
  weight_ = std::max(1.0, static_cast<double>(++chances_) / kTestsAtFullChance);
  return UniformFor(chances_) * weight_ <= 1;
}

absl::Status Trial::StartTest(const Event& event) {
  RecommendQuery query = {.user = event.cell.user, .slice = event.cell.slice, .count = kListLength};
  query.time = event.time;
  query.tags = event.tags;
  if (split_) {
    if (event.time) query.time = *split_ + kLead;
    if (std::holds_alternative<absl::Time>(query.slice)) query.slice = *split_ + kLead;
    query.tags.clear();
  }
  // The clock has no part in a replay.
  query.now = query.time.value_or(absl::UnixEpoch());
  const std::span<const uint32_t> history = baselines_.HistoryOf(user_);
  Open& open = open_[user_] = {{user_, weight_, learnt_, history.empty()}, {event.cell.user}};
  for (const Model* model : models_) {
    OTEG_ASSIGN_OR_RETURN(const Recommendation made, model->Recommend(query));
    ItemList& list = open.test.lists.emplace_back();
    for (const ScoredItem& item : made.items) list.push_back(NumberOf(item.item));
  }
  baselines_.AppendLists(user_, open.test.lists);
  for (const uint32_t item : history.last(std::min(kListLength, history.size())))
    open.example.before.push_back(item_ids_[item]);
  return absl::OkStatus();
}

bool Trial::See(const Event& event) {
  learnt_ += is_past_split_ ? 0 : 1;
  const uint32_t item = NumberOf(event.cell.item);
  if (event.value <= 0) return !is_past_split_;
  if (const auto found = open_.find(user_); found != open_.end()) {
    std::vector<Test::Take>& takes = found->second.test.takes;
    if (std::ranges::count(takes, item, &Test::Take::item) == 0) {
      takes.push_back({item, baselines_.TakersOf(item) < kTakersOfNewItem,
                       std::ranges::count(baselines_.HistoryOf(user_), item) > 0});
    }
  }
  if (!is_past_split_) baselines_.Learn(user_, item);
  return !is_past_split_;
}

void Trial::Close(Open& open) {
  const Test& test = open.test;
  if (test.takes.empty()) return;
  tally_.Add(test);
  Example& example = open.example;
  if (test.is_new_user || std::ranges::count(examples_, example.user, &Example::user) > 0) return;
  for (const uint32_t item : test.lists[0]) example.list.push_back(item_ids_[item]);
  for (const Test::Take& take : test.takes) example.taken.push_back(item_ids_[take.item]);
  examples_.push_back(std::move(example));
  if (examples_.size() > kExamples) examples_.pop_front();
}

absl::StatusOr<Comparison> Trial::Finish() {
  for (auto& [user, open] : std::exchange(open_, {})) Close(open);
  if (split_ && (learnt_ == 0 || !is_past_split_))
    return Invalid("--split-at: every event is {} that time", learnt_ == 0 ? "after" : "before");
  if (tally_.tests() > 0) return tally_.Compare(items_.size());
  return Invalid(
      "there is nothing to predict: every value is 0 or less, and so an item passed over or "
      "disliked. If each row is a click, give --clicks");
}

}  // namespace oteg
