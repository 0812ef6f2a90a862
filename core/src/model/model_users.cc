// Users: adding, describing, showing and forgetting them.
#include "axis/id_codec.h"
#include "model/field_checks.h"
#include "model/model_state.h"
#include "model/newcomers.h"
#include "model/paging.h"

namespace oteg {
namespace {

User Summarise(const Axes& axes, uint32_t user, Histories histories) {
  const auto count = [&](const History* history) {
    const std::span<const Visit> visits = VisitsOf(history);
    if (axes.items.retired() == 0 && history != histories.passed_in_lists)
      return std::ssize(visits);
    return std::ranges::count_if(visits, [&](const Visit& visit) {
      return visit.weight > 0 && axes.catalog.Holds(visit.item);
    });
  };
  User summary = {axes.users.Copy(user), count(histories.seen) + count(histories.clicked_in_lists),
                  count(histories.passed) + count(histories.passed_in_lists),
                  count(histories.disliked)};
  for (const uint32_t tag : axes.user_tags.Of(user))
    summary.tags.push_back(axes.user_tags.NameOf(tag));
  return summary;
}

HistoryEntry EntryOf(const Id& item, Reaction reaction, const History& history, const Visit& visit,
                     std::span<const std::string> types) {
  HistoryEntry entry = {item, reaction, visit.weight};
  if (visit.time != kNoTime) entry.time = absl::FromUnixSeconds(visit.time);
  for (size_t at = 0; at < types.size(); ++at) {
    if ((visit.types >> at & 1) == 0) continue;
    entry.types.insert(at + 1 == visit.type ? entry.types.begin() : entry.types.end(), types[at]);
    if (const int64_t time = history.TimeOf(visit, at + 1); time != kNoTime)
      entry.type_times[types[at]] = absl::FromUnixSeconds(time);
  }
  return entry;
}

// About its size in a reply.
size_t BytesOf(const Id& id, std::span<const std::string> labels) {
  size_t bytes = TextOf(id).size();
  for (const std::string& label : labels) bytes += label.size() + 4;
  return bytes;
}

}  // namespace

uint32_t Model::State::AddUser(const Id& user, uint64_t hash) {
  if (std::cmp_equal(users.size(), config.max_users.value_or(-1)))
    ForgetUser(eviction_order.next());
  const uint32_t slot = users.Insert(user, hash);
  learner->AddUser(slot, hash);
  return slot;
}

void Model::State::ForgetUser(uint32_t slot) {
  learner->ForgetUser(slot);
  eviction_order.Remove(slot);
  user_tags.Set(slot, {});
  lists.ForgetUser(slot);
  users.Erase(slot);
}

void Model::State::TouchUser(uint32_t slot) {
  if (!config.max_users) return;
  const auto last_time = [&](uint32_t user) {
    const std::span<const Visit> visits = VisitsOf(learner->HistoriesOf(user).seen);
    return visits.empty() ? kNoTime : visits.back().time;
  };
  // One from a backfill goes before those who have been active since.
  const int64_t time = last_time(slot);
  const bool is_stale = ranks() && time != kNoTime &&
                        time + kMaxSecondsAhead < last_time(eviction_order.idlest_established());
  eviction_order.Touch(
      slot, format_2_steps == kNotUpgraded || (learner->IsEstablished(slot) && !is_stale));
}

absl::StatusOr<MemoryEstimate> Model::CheckUsers(std::span<const User> users) const {
  const State& state = *state_;
  OTEG_RETURN_IF_ERROR(CheckBatchSize("users", users.size()));
  Newcomers newcomers(state.users, state.config.max_users);
  size_t tags = 0;
  const auto check = [&](const User& user) -> absl::Status {
    OTEG_RETURN_IF_ERROR(state.users.Check(user.id));
    OTEG_RETURN_IF_ERROR(CheckTags("tags", user.tags, kMaxContextTags));
    tags += user.tags.size();
    return state.ranks() ? newcomers.Admit(user.id, state.users.Find(user.id)) : absl::OkStatus();
  };
  for (size_t at = 0; at < users.size(); ++at) {
    if (const absl::Status status = check(users[at]); !status.ok()) {
      return Prefixed(fmt::format("users[{}].", at), status);
    }
  }
  OTEG_RETURN_IF_ERROR(CheckTagsInCall("users", tags));
  if (!state.ranks()) return MemoryEstimate();
  return MemoryEstimate{
      newcomers.Bytes(newcomers.grows() ? state.row_bytes().user : 0) +
          state.user_tags.GrowthOver(users, state.users.slots() + newcomers.count()),
      newcomers.grows()};
}

absl::Status Model::SetUsers(std::span<const User> users, const Cancellation& between) {
  OTEG_RETURN_IF_ERROR(CheckUsers(users).status());
  State& state = *state_;
  if (!state.ranks()) return absl::OkStatus();
  for (const User& user : users) {
    if (&user != users.data()) OTEG_RETURN_IF_ERROR(Poll(between));
    state.Upgrade();
    const uint64_t hash = HashOf(user.id);
    uint32_t slot = state.users.Find(user.id, hash);
    if (slot == kNoSlot) state.TouchUser(slot = state.AddUser(user.id, hash));
    state.user_tags.Set(slot, user.tags);
    state.edition = State::NewEdition();
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> Model::Knows(const Id& user) const {
  OTEG_RETURN_IF_ERROR(state_->users.Check(user));
  return state_->users.Find(user) != kNoSlot;
}

absl::Status Model::ForgetUser(const Id& user) {
  OTEG_RETURN_IF_ERROR(state_->users.Check(user));
  if (const uint32_t slot = state_->users.Find(user); slot != kNoSlot) {
    state_->ForgetUser(slot);
    state_->edition = State::NewEdition();
  }
  return absl::OkStatus();
}

absl::StatusOr<UserDetails> Model::GetUser(const Id& user, const PageQuery& page) const {
  return state_->DescribeUser(user, page, false);
}

absl::StatusOr<UserDetails> Model::State::DescribeUser(const Id& user, const PageQuery& page,
                                                       bool with_shown) const {
  OTEG_ASSIGN_OR_RETURN(const uint32_t slot, users.Require(user));
  const Histories histories = learner->HistoriesOf(slot);
  struct Found {
    Reaction reaction;
    const History* history;
    const Visit* visit = nullptr;
  };
  std::vector<Found> visits;
  for (Found found : {Found{Reaction::kSeen, histories.seen},
                      {Reaction::kSeen, histories.clicked_in_lists},
                      {Reaction::kPassed, histories.passed},
                      {Reaction::kPassed, histories.passed_in_lists},
                      {Reaction::kDisliked, histories.disliked},
                      {Reaction::kShown, with_shown ? histories.passed_in_lists : nullptr}}) {
    const std::span<const Visit> oldest_first = VisitsOf(found.history);
    for (size_t at = oldest_first.size(); at-- > 0;) {
      found.visit = &oldest_first[at];
      if ((found.visit->weight == 0) == (found.reaction == Reaction::kShown))
        visits.push_back(found);
    }
  }
  UserDetails details = {Summarise(axes(), slot, histories)};
  OTEG_ASSIGN_OR_RETURN(
      details.history,
      PageOf<HistoryEntry>(
          page, visits.size(), [&](size_t at) { return catalog.Holds(visits[at].visit->item); },
          [&](size_t at) {
            const auto [reaction, history, visit] = visits[at];
            HistoryEntry entry = EntryOf(items.At(visit->item), reaction, *history, *visit, types);
            entry.from_list =
                history == histories.clicked_in_lists || history == histories.passed_in_lists;
            return entry;
          },
          [](const HistoryEntry& entry) {
            return BytesOf(entry.item, entry.types) + 2 * BytesOf({}, entry.types);
          }));
  return details;
}

absl::StatusOr<UserExport> Model::ExportUser(const Id& user, const PageQuery& page) const {
  const State& state = *state_;
  OTEG_ASSIGN_OR_RETURN(UserDetails details, state.DescribeUser(user, page, true));
  UserExport all = {std::move(details)};
  if (!page.token.empty()) return all;
  const uint32_t slot = state.users.Find(user);
  std::ranges::copy(state.learner->FactorsOf(slot), std::back_inserter(all.factors));
  FlatMap<uint32_t, const Id*> known;
  const Histories histories = state.learner->HistoriesOf(slot);
  for (const History* history : {histories.clicked_in_lists, histories.seen}) {
    for (const Visit& visit : VisitsOf(history)) {
      const Id& item = state.items.At(visit.item);
      known.try_emplace(OpenList::EntryOf(HashOf(item)), &item);
    }
  }
  state.lists.ForEachEntry(
      slot, [&](const Attribution::Entry& entry, const std::string& placement) {
        all.recent_events.push_back({known.contains(entry.item) ? *known.at(entry.item) : Id(),
                                     absl::FromUnixSeconds(entry.time), placement, entry.amount});
      });
  return all;
}

absl::StatusOr<Page<User>> Model::ListUsers(const PageQuery& page) const {
  const State& state = *state_;
  return PageOf<User>(
      page, state.users.slots(), [&](uint32_t slot) { return state.users.InUse(slot); },
      [&](uint32_t slot) {
        return Summarise(state.axes(), slot, state.learner->HistoriesOf(slot));
      },
      [](const User& user) { return BytesOf(user.id, user.tags); });
}

absl::StatusOr<Page<UserAt>> Model::FindUsers(const std::vector<std::string>& tags,
                                              const PageQuery& page) const {
  const State& state = *state_;
  OTEG_RETURN_IF_ERROR(CheckTags("user_tags", tags, kMaxContextTags));
  if (!tags.empty()) OTEG_RETURN_IF_ERROR(CheckRanks(state.config, "user_tags is set"));
  const std::vector<uint32_t> wanted = state.user_tags.Find(tags);
  return PageOf<UserAt>(
      page, state.users.slots(),
      [&](uint32_t slot) {
        return state.users.InUse(slot) && state.user_tags.HasAll(slot, wanted);
      },
      [&](uint32_t slot) {
        return UserAt{state.users.Copy(slot), std::to_string(slot)};
      },
      [](const UserAt& user) { return BytesOf(user.id, {}); }, kPlacesInQuickPage);
}

}  // namespace oteg
