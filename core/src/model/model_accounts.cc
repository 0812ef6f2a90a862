// What a ranking model does with whole users: merging them, lifting their dislikes, and scoring
// them for one item.
#include "absl/time/clock.h"
#include "axis/id_codec.h"
#include "model/field_checks.h"
#include "model/model_state.h"
#include "model/paging.h"

namespace oteg {
namespace {

constexpr int64_t kUsersInScoredPage = 128;

}  // namespace

absl::StatusOr<std::optional<MemoryEstimate>> Model::CheckMerge(const Id& visitor,
                                                                const Id& account) const {
  const State& state = *state_;
  OTEG_RETURN_IF_ERROR(CheckRanks(state.config, "MergeUsers"));
  OTEG_RETURN_IF_ERROR(Prefixed("visitor.", state.users.Check(visitor)));
  OTEG_RETURN_IF_ERROR(Prefixed("account.", state.users.Check(account)));
  if (visitor == account || state.users.Find(visitor) == kNoSlot) return std::nullopt;
  // What the account gains, the visitor loses.
  return MemoryEstimate{IdTable::HeapBytes(account) + Attribution::GrowthOver(1)};
}

absl::Status Model::MergeUsers(const Id& visitor, const Id& account) {
  OTEG_ASSIGN_OR_RETURN(const std::optional<MemoryEstimate> acts, CheckMerge(visitor, account));
  if (!acts) return absl::OkStatus();
  State& state = *state_;
  state.Upgrade();
  state.edition = State::NewEdition();
  const uint32_t from = state.users.Find(visitor);
  const uint32_t into = state.users.Find(account);
  state.lists.MergeUsers(from, HashOf(visitor), into == kNoSlot ? from : into);
  if (into == kNoSlot) {
    state.users.Rename(from, account);
    state.TouchUser(from);
    return absl::OkStatus();
  }
  std::vector<std::string> tags;
  for (const uint32_t user : {into, from}) {
    for (const uint32_t tag : state.user_tags.Of(user)) {
      const std::string& name = state.user_tags.NameOf(tag);
      if (tags.size() < kMaxContextTags && std::ranges::count(tags, name) == 0)
        tags.push_back(name);
    }
  }
  state.user_tags.Set(into, tags);
  state.learner->MergeUsers(from, into);
  state.ForgetUser(from);
  state.TouchUser(into);
  return absl::OkStatus();
}

absl::StatusOr<bool> Model::CheckClearDislikes(const Id& user, const std::vector<Id>& items) const {
  const State& state = *state_;
  OTEG_RETURN_IF_ERROR(CheckRanks(state.config, "ClearDislikes"));
  OTEG_RETURN_IF_ERROR(state.users.Check(user));
  OTEG_RETURN_IF_ERROR(CheckIds("items", state.items, items));
  return !VisitsOf(state.learner->HistoriesOf(state.users.Find(user)).disliked).empty();
}

absl::Status Model::ClearDislikes(const Id& user, const std::vector<Id>& items) {
  OTEG_RETURN_IF_ERROR(CheckClearDislikes(user, items).status());
  State& state = *state_;
  const uint32_t slot = state.users.Find(user);
  FlatSet<uint32_t> named;
  for (const Id& item : items) named.insert(state.items.Find(item));
  std::vector<uint32_t> lifted;
  for (const Visit& visit : VisitsOf(state.learner->HistoriesOf(slot).disliked)) {
    if (items.empty() || named.contains(visit.item)) lifted.push_back(visit.item);
  }
  for (const uint32_t item : lifted) state.learner->LiftDislike(slot, item);
  return absl::OkStatus();
}

absl::StatusOr<Page<ScoredUser>> Model::ScoreUsers(const AudienceQuery& query,
                                                   const std::string& page_token) const {
  const State& state = *state_;
  OTEG_RETURN_IF_ERROR(CheckRanks(state.config, "RecommendUsers"));
  OTEG_ASSIGN_OR_RETURN(const uint32_t item, state.items.Require(query.item));
  OTEG_RETURN_IF_ERROR(CheckTags("user_tags", query.user_tags, kMaxContextTags));
  OTEG_RETURN_IF_ERROR(CheckTimeAndTags(state.config, query.time, {}));
  OTEG_ASSIGN_OR_RETURN(const uint32_t slice, state.slices.Find(query.slice, query.time));
  const std::vector<uint32_t> tags = state.user_tags.Find(query.user_tags);
  const auto has_item = [item](const History* history) {
    return history != nullptr && history->Find(item) != nullptr;
  };
  const auto is_eligible = [&](uint32_t user) {
    if (!state.users.InUse(user) || !state.user_tags.HasAll(user, tags)) return false;
    const Histories histories = state.learner->HistoriesOf(user);
    return !has_item(histories.disliked) &&
           !(query.exclude_seen &&
             (has_item(histories.seen) || has_item(histories.clicked_in_lists)));
  };
  OTEG_ASSIGN_OR_RETURN(
      const Page<uint32_t> users,
      PageOf<uint32_t>(
          {kUsersInScoredPage, page_token}, state.users.slots(), is_eligible, std::identity(),
          [](uint32_t /*user*/) { return 0; }, kPlacesInQuickPage));
  const int64_t time =
      query.time ? absl::ToUnixSeconds(*query.time) : state.learner->DefaultTime(absl::Now());
  const std::vector<double> values = state.learner->ScoreUsers(users.entries, item, slice, time);
  Page<ScoredUser> page = {{}, users.next_page_token};
  for (size_t at = 0; at < values.size(); ++at)
    page.entries.push_back({state.users.Copy(users.entries[at]), values[at]});
  return page;
}

}  // namespace oteg
