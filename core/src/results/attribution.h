#pragma once

#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "base/flat_hash.h"
#include "oteg/internal/codec.h"

namespace oteg {

// Last-click attribution: each user's latest clicks in lists, to match purchases with, and their
// latest purchases, to match refunds with. Users are slots, and times are in Unix seconds.
class Attribution {
 public:
  static constexpr uint32_t kNoTally = UINT32_MAX;
  // For a purchase that an earlier click may yet arrive for.
  static constexpr uint32_t kAwaitsClick = kNoTally - 1;

  // Where money is counted.
  struct Credit {
    int64_t list_time = 0;
    uint32_t tally = kNoTally;
  };
  struct Entry {
    int64_t time;
    int64_t list_time;
    uint32_t item;  // As in OpenList.
    uint32_t tally;
    double amount;   // Zero for a click; for a purchase, what has not been refunded.
    uint64_t buyer;  // The hash by which an experiment counted the purchase.
  };
  using Count = absl::FunctionRef<void(Credit, double amount)>;

  // If it has a time of its own, it is credited with the purchases that overtook it.
  void Click(uint32_t user, uint32_t item, int64_t time, bool is_timed, Credit credit, Count count);
  // The last click on the item, if it was at most `seconds` before. With no `time`, that is
  // `present`, or just after the click.
  const Entry* FindClick(uint32_t user, uint32_t item, std::optional<int64_t> time, int64_t present,
                         int64_t seconds) const;
  // Credits a purchase to its click, or takes a refund from its purchases, the latest first.
  // Returns the hash by which an experiment is to count it.
  uint64_t Pay(uint32_t user, uint64_t user_hash, uint32_t item, std::optional<int64_t> time,
               int64_t present, double amount, Count count);

  std::span<const Entry> EntriesOf(uint32_t user) const;
  // A visit that ends in a login was guided by the visitor's arm, which gets the next day's money.
  void NoteLogin(uint32_t account, uint64_t visitor_hash, int64_t time);
  // `from` is forgotten next.
  void MergeUsers(uint32_t from, uint32_t into);
  void ForgetUser(uint32_t user);

  size_t MemoryBytes() const { return users_.size() * kUserBytes + entry_count_ * sizeof(Entry); }
  static size_t GrowthOver(size_t events) { return events * (kUserBytes + sizeof(Entry)); }
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  static constexpr size_t kUserBytes = 112;

  struct Login {
    uint64_t visitor_hash = 0;  // Zero for none.
    int64_t time = 0;
  };
  struct User {
    Login login;
    std::vector<Entry> entries;  // In order of arrival.
  };

  User& At(uint32_t user) { return users_.try_emplace(user).first->second; }
  void Add(User& user, const Entry& entry);

  FlatMap<uint32_t, User> users_;
  size_t entry_count_ = 0;
};

}  // namespace oteg
