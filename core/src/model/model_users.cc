// Users: adding, showing and forgetting them.
#include "model/model_state.h"
#include "model/paging.h"

namespace oteg {
namespace {

std::span<const Visit> VisitsOf(const History* history) {
  return history != nullptr ? history->visits() : std::span<const Visit>();
}

User Summarise(const Axes& axes, uint32_t user, Histories histories) {
  const auto count = [&](const History* history) {
    const std::span<const Visit> visits = VisitsOf(history);
    if (axes.items.retired() == 0) return std::ssize(visits);
    return std::ranges::count_if(
        visits, [&](const Visit& visit) { return axes.catalog.Holds(visit.item); });
  };
  return {axes.users.At(user), count(histories.seen), count(histories.passed),
          count(histories.disliked)};
}

}  // namespace

uint32_t Model::State::AddUser(const Id& user, uint64_t hash) {
  if (std::cmp_equal(users.size(), config.max_users.value_or(-1)))
    ForgetUser(active_users.idlest());
  const uint32_t slot = users.Insert(user, hash);
  learner->AddUser(slot, hash);
  return slot;
}

void Model::State::ForgetUser(uint32_t slot) {
  learner->ForgetUser(slot);
  active_users.Remove(slot);
  users.Erase(slot);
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
  const State& state = *state_;
  OTEG_ASSIGN_OR_RETURN(const uint32_t slot, state.users.Require(user));
  const Histories histories = state.learner->HistoriesOf(slot);
  std::vector<std::pair<Reaction, const Visit*>> visits;
  for (const auto& [reaction, history] : {std::pair(Reaction::kSeen, histories.seen),
                                          {Reaction::kPassed, histories.passed},
                                          {Reaction::kDisliked, histories.disliked}}) {
    const std::span<const Visit> oldest_first = VisitsOf(history);
    for (size_t at = oldest_first.size(); at-- > 0;)
      visits.emplace_back(reaction, &oldest_first[at]);
  }
  UserDetails details = {Summarise(state.axes(), slot, histories)};
  OTEG_ASSIGN_OR_RETURN(
      details.history,
      PageOf<HistoryEntry>(
          page, visits.size(),
          [&](size_t at) { return state.catalog.Holds(visits[at].second->item); },
          [&](size_t at) {
            const auto [reaction, visit] = visits[at];
            return HistoryEntry{state.items.At(visit->item), reaction, visit->weight};
          },
          [](const HistoryEntry& entry) { return TextOf(entry.item).size(); }));
  return details;
}

absl::StatusOr<Page<User>> Model::ListUsers(const PageQuery& page) const {
  const State& state = *state_;
  return PageOf<User>(
      page, state.users.slots(), [&](uint32_t slot) { return state.users.InUse(slot); },
      [&](uint32_t slot) {
        return Summarise(state.axes(), slot, state.learner->HistoriesOf(slot));
      },
      [](const User& user) { return TextOf(user.id).size(); });
}

}  // namespace oteg
