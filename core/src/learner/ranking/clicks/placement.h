#pragma once

#include <span>
#include <vector>

#include "learner/ranking/clicks/item_tallies.h"
#include "learner/ranking/clicks/order_guard.h"
#include "learner/ranking/clicks/place_rates.h"
#include "learner/ranking/ranker/ranker.h"

namespace oteg {

// A list that waits for its clicks, with all that is to be learnt from it.
struct PendingList {
  struct Head {
    uint32_t placement;
    uint32_t offset;
    float weight;  // Less in one user's flood.
  };
  struct Entry {
    uint32_t item;
    float novelty;  // Its weight: less if its user has been shown it before.
    uint32_t clicked = 0;
  };

  Head head;
  std::vector<Entry> entries;
  std::vector<FeatureRow> rows;  // As they were at the showing. Only a sample of lists has them.
};

// What is clicked at one placement: a network under logistic loss, and each item's record there.
class Placement {
 public:
  explicit Placement(uint64_t seed);

  Ordering ordering() const { return guard_.ordering(); }
  const TopItems& tallies() const { return tallies_; }
  // As that, with no clicks, and counted as soon as a list is reported.
  const TopItems& exposures() const { return exposures_; }
  // The items with the best records.
  std::span<const uint32_t> best() const { return best_; }
  // A row's kUsualScore is taken from this.
  float usual_mean() const { return state_.usual_mean; }
  // The logit of a click, but for the place.
  void Score(std::span<const FeatureRow> rows, std::span<float> scores) const {
    network_.Score(rows, scores);
  }

  void CountExposure(const PendingList& list);
  // Its clicks are in. Returns what each entry adds to a Tally.
  std::vector<Tally> Learn(const PendingList& list);
  // A click that came after that.
  void CountLateClick(uint32_t item, size_t place, float weight);
  void Sweep(const ItemCatalog& catalog);

  size_t MemoryBytes() const {
    return sizeof(Placement) + network_.MemoryBytes() + tallies_.HeapBytes() +
           exposures_.HeapBytes() + kBestItems * sizeof(uint32_t);
  }
  void Save(Encoder& out) const;
  void Load(Decoder& in, size_t items);

 private:
  static constexpr size_t kBestItems = 100;

  struct State {
    float usual_mean = 0;
    float examples = 0;
    float lists_since_choice = 0;  // Of best_.
    std::array<float, PlaceRates::kPlaces>
        offsets{};  // What the network's features leave of a place's effect.
  };

  void Train(const PendingList& list, const PlaceRates::Rates& rates);
  void ChooseBest();

  State state_;
  Ranker network_;
  PlaceRates places_;
  OrderGuard guard_;
  TopItems tallies_;
  TopItems exposures_;
  std::vector<uint32_t> best_;
};

// What the usual order takes from an item's score, for the times that the user has passed it over.
float RotationOf(const FeatureRow& row);
// What a click model adds to it, for having seldom been shown at the placement.
float ExplorationBonusOf(const FeatureRow& row);

}  // namespace oteg
