#include "axis/recency_list.h"

#include <utility>

namespace oteg {

void RecencyList::Touch(uint32_t slot) {
  Remove(slot);
  const uint32_t link = slot + 1;
  if (link >= links_.size()) links_.resize(link + 1);
  const uint32_t last = std::exchange(links_[0].previous, link);
  links_[last].next = link;
  links_[link] = {last, 0};
}

void RecencyList::Remove(uint32_t slot) {
  if (!Holds(slot)) return;
  const auto [previous, next] = std::exchange(links_[slot + 1], {});
  links_[previous].next = next;
  links_[next].previous = previous;
}

std::vector<uint32_t> RecencyList::Slots() const {
  std::vector<uint32_t> slots;
  for (uint32_t link = links_[0].next; link != 0; link = links_[link].next)
    slots.push_back(link - 1);
  return slots;
}

}  // namespace oteg
