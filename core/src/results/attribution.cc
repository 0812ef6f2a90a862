#include "results/attribution.h"

#include <cmath>

#include "base/sorted_keys.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

constexpr size_t kMostEntries = 256;  // For each user.
constexpr int64_t kSecondsAfterLogin = 86'400;
// Two callers' clocks may differ, but an old purchase that comes late was not led by a new click.
constexpr int64_t kClockSlack = 60;

bool IsClickOn(const Attribution::Entry& entry, uint32_t item) {
  return entry.amount == 0 && entry.item == item;
}

}  // namespace

void Attribution::Add(User& user, const Entry& entry) {
  const auto is_rival = [&](const Entry& old) {
    return entry.amount == 0 && IsClickOn(old, entry.item);
  };
  const auto rival = std::ranges::find_if(user.entries, is_rival);
  if (rival != user.entries.end() && rival->time > entry.time) return;
  const int64_t oldest = entry.time - (entry.amount == 0 ? kAttributionSeconds : kRefundSeconds);
  entry_count_ -= std::erase_if(user.entries, [&](const Entry& old) {
    return is_rival(old) || ((old.amount == 0) == (entry.amount == 0) && old.time < oldest);
  });
  if (user.entries.size() == kMostEntries) {
    user.entries.erase(user.entries.begin());
  } else {
    ++entry_count_;
  }
  user.entries.push_back(entry);
}

void Attribution::Click(uint32_t user, uint32_t item, int64_t time, bool is_timed, Credit credit,
                        Count count) {
  User& record = At(user);
  for (Entry& paid : record.entries) {
    if (!is_timed || paid.tally != kAwaitsClick || paid.item != item || paid.time < time ||
        paid.time > time + kAttributionSeconds)
      continue;
    paid.list_time = credit.list_time;
    paid.tally = credit.tally;
    count(credit, paid.amount);
  }
  Add(record, {time, credit.list_time, item, credit.tally});
}

const Attribution::Entry* Attribution::FindClick(uint32_t user, uint32_t item,
                                                 std::optional<int64_t> time, int64_t present,
                                                 int64_t seconds) const {
  for (const Entry& click : EntriesOf(user)) {
    if (!IsClickOn(click, item)) continue;
    const int64_t now = time.value_or(std::max(present, click.time));
    return click.time <= now + kClockSlack && click.time >= now - seconds ? &click : nullptr;
  }
  return nullptr;
}

uint64_t Attribution::Pay(uint32_t user, uint64_t user_hash, uint32_t item,
                          std::optional<int64_t> time, int64_t present, double amount,
                          Count count) {
  if (amount == 0 || (amount < 0 && !users_.contains(user))) return user_hash;
  User& record = At(user);
  const int64_t now = time.value_or(present);
  if (amount > 0) {
    const auto [visitor, login_time] = record.login;
    const bool follows_login = visitor != 0 && std::abs(now - login_time) <= kSecondsAfterLogin;
    const Entry* click = FindClick(user, item, time, present, kAttributionSeconds);
    const Credit credit = click != nullptr ? Credit{click->list_time, click->tally}
                                           : Credit{0, time ? kAwaitsClick : kNoTally};
    count(credit, amount);
    Add(record,
        {now, credit.list_time, item, credit.tally, amount, follows_login ? visitor : user_hash});
    return record.entries.back().buyer;
  }
  for (size_t at = record.entries.size(); at-- > 0 && amount < 0;) {
    Entry& paid = record.entries[at];
    if (paid.amount == 0 || paid.item != item || paid.time < now - kRefundSeconds) continue;
    const double part = std::min(-amount, paid.amount);
    count({paid.list_time, paid.tally}, -part);
    user_hash = paid.buyer;
    amount += part;
    if ((paid.amount -= part) > 0) break;
    record.entries.erase(record.entries.begin() + static_cast<ptrdiff_t>(at));
    --entry_count_;
  }
  return user_hash;
}

std::span<const Attribution::Entry> Attribution::EntriesOf(uint32_t user) const {
  const auto found = users_.find(user);
  return found != users_.end() ? found->second.entries : std::span<const Entry>();
}

void Attribution::NoteLogin(uint32_t account, uint64_t visitor_hash, int64_t time) {
  At(account).login = {visitor_hash, time};
}

void Attribution::MergeUsers(uint32_t from, uint32_t into) {
  if (!users_.contains(from)) return;
  std::vector<Entry> all = users_.at(from).entries;
  User& account = At(into);
  entry_count_ -= account.entries.size();
  std::ranges::copy(std::exchange(account.entries, {}), std::back_inserter(all));
  std::ranges::stable_sort(all, {}, &Entry::time);
  for (const Entry& entry : all) Add(account, entry);
}

void Attribution::ForgetUser(uint32_t user) {
  if (const auto record = users_.extract(user)) entry_count_ -= record.mapped().entries.size();
}

void Attribution::Save(Encoder& out) const {
  out.PutVarint(users_.size());
  for (const uint32_t user : SortedKeys(users_)) {
    out.Put(user);
    out.Put(users_.at(user).login);
    out.PutVector(users_.at(user).entries);
  }
}

void Attribution::Load(Decoder& in) {
  const auto is_sound = [](const Entry& entry) {
    return entry.amount >= 0 && std::isfinite(entry.amount);
  };
  for (size_t count = in.GetCount(sizeof(Login)); count > 0; --count) {
    User& record = At(in.Get<uint32_t>());
    record.login = in.Get<Login>();
    entry_count_ += (record.entries = in.GetVector<Entry>()).size();
    in.Require(std::ranges::all_of(record.entries, is_sound), "a purchase is invalid");
  }
}

}  // namespace oteg
