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

void RecencyList::Save(Encoder& out) const {
  for (uint32_t link = links_[0].next; link != 0; link = links_[link].next) out.Put(link - 1);
}

void RecencyList::Load(Decoder& in, const IdTable& ids) {
  for (uint32_t at = 0; at < ids.slots() && in.ok(); ++at) {
    if (!ids.InUse(at)) continue;
    const auto slot = in.Get<uint32_t>();
    const bool valid = slot < ids.slots() && ids.InUse(slot) && !Holds(slot);
    if (in.Require(valid, "the users' order is invalid")) Touch(slot);
  }
}

}  // namespace oteg
