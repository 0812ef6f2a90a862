#include "learner/ranking/features/feature_group.h"

namespace oteg {

void Batch::Index() {
  index_.Reset(items.size());
  for (const uint32_t item : items) index_.FindOrAdd(item);
}

void Batch::Find(std::span<const Visit> visits, std::vector<const Visit*>& found) const {
  found.assign(items.size(), nullptr);
  if (visits.empty()) return;
  for (const Visit& visit : visits) {
    if (const uint32_t at = index_.Find(visit.item); at != SlotIndex::kAbsent) found[at] = &visit;
  }
  if (index_.slots().size() == items.size()) return;
  // An item's number is never above its row.
  for (size_t row = items.size(); row-- > 0;) found[row] = found[index_.Find(items[row])];
}

}  // namespace oteg
