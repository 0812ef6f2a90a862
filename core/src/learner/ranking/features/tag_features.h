#pragma once

#include <span>
#include <vector>

#include "learner/ranking/features/popularity.h"
#include "learner/slot_index.h"

namespace oteg {

// What the tags of a user's recent items say of other items.
class TagView {
 public:
  TagView(const ItemCatalog& catalog, const Query& query);

  void Write(Batch& batch) const;
  void Write(uint32_t item, FeatureRow& row) const;
  // The cosine of the item's tags with the newest item's, each weighed by its rarity.
  float LikenessOf(uint32_t item) const;
  // The `count` most telling of these tags, or of all, that the recent items have; strongest first.
  std::vector<uint32_t> Favourites(size_t count) const { return Favourites(tags_.slots(), count); }
  std::vector<uint32_t> Favourites(std::span<const uint32_t> among, size_t count) const;

 private:
  // The share of each of these that has the tag: the last item, the last few, and all of them.
  struct Liking {
    float last = 0;
    float few = 0;
    float all = 0;
  };

  Liking LikingFor(uint32_t tag) const {
    const uint32_t number = likings_.empty() ? SlotIndex::kAbsent : tags_.Find(tag);
    return number == SlotIndex::kAbsent ? Liking() : likings_[number];
  }
  float RarityOf(uint32_t tag) const { return -Log(popularity_.ShareOf(tag)); }

  const ItemCatalog& catalog_;
  const Popularity& popularity_;
  SlotIndex tags_;
  std::vector<Liking> likings_;  // By their numbers there.
  float last_square_ = 0;
  float all_square_ = 0;
};

}  // namespace oteg
