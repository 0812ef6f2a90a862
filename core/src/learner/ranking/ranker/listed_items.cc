#include "learner/ranking/ranker/listed_items.h"

namespace oteg {

void ListedItems::AfterEdit(uint32_t item) {
  if (!axes_.catalog.Lists(item)) return ForgetItem(item);
  if (places_[item] != kNoSlot) return;
  places_[item] = items_.size();
  items_.push_back(item);
}

void ListedItems::ForgetItem(uint32_t item) {
  if (item >= places_.size() || places_[item] == kNoSlot) return;
  places_[items_.back()] = places_[item];
  items_[std::exchange(places_[item], kNoSlot)] = items_.back();
  items_.pop_back();
}

void ListedItems::Load(Decoder& in, int /*format*/) {
  for (const uint32_t item : in.GetVector<uint32_t>()) AfterEdit(item);
}

}  // namespace oteg
