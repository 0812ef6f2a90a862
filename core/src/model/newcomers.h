#pragma once

#include "absl/container/flat_hash_set.h"
#include "axis/id_table.h"

namespace oteg {

// The ids that a batch would add to one axis. They are listed only while their number is in doubt.
class Newcomers {
 public:
  // Under `evicts_at`, a new id takes another's place once there are that many.
  Newcomers(const IdTable& table, size_t batch_size, std::optional<int64_t> evicts_at = {})
      : table_(table),
        tight_(!evicts_at && batch_size > table.room()),
        can_grow_(!evicts_at || std::cmp_less(table.size() + table.spare(), *evicts_at)) {}

  // `slot` is the id's, if it has one.
  absl::Status Admit(const Id& id, uint32_t slot) {
    if (slot != kNoSlot || (!tight_ && (grows_ || !can_grow_))) return absl::OkStatus();
    if (!tight_ && table_.spare() == 0) {
      grows_ = true;
      return absl::OkStatus();
    }
    if (!ids_.insert(id).second) return absl::OkStatus();
    grows_ = ids_.size() > table_.spare();
    return tight_ ? table_.CheckRoom(id, ids_.size() - 1) : absl::OkStatus();
  }

  // Whether they need more memory than forgotten ids have left.
  bool grows() const { return grows_; }

 private:
  const IdTable& table_;
  bool tight_;
  bool can_grow_;
  bool grows_ = false;
  absl::flat_hash_set<Id> ids_;
};

}  // namespace oteg
