#include "learner/ranking/clicks/placement.h"

#include "base/fields.h"
#include "base/format.h"
#include "base/portable_math.h"

namespace oteg {
namespace {

constexpr size_t kMostTallyBuckets = 1 << 16;
constexpr float kRotation = 0.5;          // In the usual order's logits, for each pass.
constexpr float kExplorationBonus = 0.5;  // In logits. It falls as 1 / sqrt(1 + clicks expected).
constexpr Ranker::Schedule kClickSchedule = {1, 0.003, 2000, 0.005};
constexpr float kOffsetRate = 0.005;
constexpr float kVisitPrior = 1;
constexpr float kListsInMean = 1000;
constexpr float kExposureInChoice = 0.2;  // A sure record goes before a lucky one.
constexpr float kListsInChoice = 50;
// Records fade by this much whenever they have come to so many clicks, and four for each item.
constexpr double kClicksRemembered = 20'000;
constexpr float kKeptInFade = 0.9;

enum PlacementField : uint8_t {
  kState = 1,
  kNetwork,
  kPlaceRates,
  kGuard,
  kTallies,
  kExposures,
  kBest
};

// It starts as the usual order, moved by the items' records and the user's passes.
Ranker NewNetwork(uint64_t seed) {
  FeatureRow first{};
  first[kUsualScore] = 1;
  for (const Column column : {kLiftHere, kPathFromAnchor}) first[column] = 0.5;
  first[kPasses] = -0.5;
  ColumnSet random_inputs;
  for (size_t column = 0; column < kColumns; ++column)
    random_inputs[column] = column < kFormat2Columns || column >= kUsualScore;
  Ranker network(seed, {}, first, random_inputs);
  network.SilenceHiddenLayer();
  return network;
}

}  // namespace

float RotationOf(const FeatureRow& row) { return kRotation * row[kPasses] / kPassesScale; }

float ExplorationBonusOf(const FeatureRow& row) {
  return kExplorationBonus * Exp(-row[kExposure] / kExposureScale / 2);
}

Placement::Placement(uint64_t seed) : network_(NewNetwork(seed)) {}

void Placement::Train(const PendingList& list, const PlaceRates::Rates& rates) {
  const size_t size = list.rows.size();
  std::vector<float> scores(size);
  network_.Score(list.rows, scores);
  std::vector<OrderGuard::Shown> shown;
  float novelty = 1;
  float usual = 0;
  const auto place_of = [&](size_t at) { return PlaceRates::IndexOf(list.head.offset + at); };
  for (size_t at = 0; at < size; ++at) {
    const FeatureRow& row = list.rows[at];
    const float rate = rates[place_of(at)];
    shown.push_back({Log(rate / (1 - rate)) + state_.offsets[place_of(at)], scores[at],
                     row[kUsualScore] - kUsualScoreScale * RotationOf(row),
                     list.entries[at].clicked != 0});
    if (shown.back().clicked) novelty = std::min(novelty, list.entries[at].novelty);
    usual += row[kUsualScore] / static_cast<float>(size);
  }
  guard_.Judge(shown, list.head.weight * novelty);

  network_.Learn(list.rows, kClickSchedule, [&](std::span<float> errors) {
    const auto chance_of = [&](size_t at, float shift) {
      return 1 / (1 + Exp(-errors[at] - shown[at].place_logit - shift));
    };
    // Some visits bring many clicks and some none, whatever is shown. That is not the items' doing.
    Tally visit;
    for (size_t at = 0; at < size; ++at)
      visit = {visit.clicks + (shown[at].clicked ? 1.0F : 0.0F), visit.expected + chance_of(at, 0)};
    const float eagerness = Log(visit.Lift(kVisitPrior));
    for (size_t at = 0; at < size; ++at) {
      errors[at] = list.head.weight * list.entries[at].novelty *
                   (chance_of(at, eagerness) - (shown[at].clicked ? 1.0F : 0.0F));
      state_.offsets[place_of(at)] -= kOffsetRate * errors[at];
    }
  });
  state_.examples = std::min(kListsInMean, state_.examples + 1);
  state_.usual_mean += usual / state_.examples;
}

void Placement::CountExposure(const PendingList& list) {
  const PlaceRates::Rates rates = places_.rates();
  for (size_t at = 0; at < list.entries.size(); ++at) {
    const PendingList::Entry& entry = list.entries[at];
    const float expected =
        list.head.weight * entry.novelty * rates[PlaceRates::IndexOf(list.head.offset + at)];
    if (entry.item != kNoSlot) exposures_.Add(entry.item, {0, expected}, kMostTallyBuckets);
  }
}

std::vector<Tally> Placement::Learn(const PendingList& list) {
  const PlaceRates::Rates rates = places_.rates();
  if (!list.rows.empty()) Train(list, rates);
  std::vector<uint32_t> items(list.entries.size());
  std::ranges::transform(list.entries, items.begin(), &PendingList::Entry::item);
  std::vector<Tally> tallies = TalliesOf(tallies_, items);
  for (size_t at = 0; at < items.size(); ++at) {
    const PendingList::Entry& entry = list.entries[at];
    const size_t place = list.head.offset + at;
    const float weight = list.head.weight * entry.novelty;
    places_.CountShown(place, tallies[at].Lift(), weight);
    tallies[at] = {entry.clicked != 0 ? weight : 0, weight * rates[PlaceRates::IndexOf(place)]};
    places_.CountClick(place, tallies[at].clicks);
    if (entry.item != kNoSlot)
      tallies_.Add(entry.item, {tallies[at].clicks, tallies[at].expected}, kMostTallyBuckets);
  }
  if (places_.clicks() > kClicksRemembered + 4 * static_cast<double>(tallies_.size())) {
    places_.Fade(kKeptInFade);
    for (TopItems* table : {&tallies_, &exposures_}) table->Scale({kKeptInFade, kKeptInFade});
  }
  // A choice passes over every record, so there are fewer of them where there are many.
  if (++state_.lists_since_choice >=
      kListsInChoice + static_cast<float>(tallies_.size()) / kBestItems)
    ChooseBest();
  return tallies;
}

void Placement::CountLateClick(uint32_t item, size_t place, float weight) {
  places_.CountClick(place, weight);
  tallies_.Add(item, {weight, 0}, kMostTallyBuckets);
}

void Placement::ChooseBest() {
  state_.lists_since_choice = 0;
  std::vector<std::pair<float, uint32_t>> ranked;
  tallies_.ForEach([&](uint32_t item, TopItems::Weights weights) {
    const auto [clicks, expected] = weights;
    if (clicks > 0)
      ranked.emplace_back(
          -Log(Tally{clicks, expected}.Lift()) - kExposureInChoice * Log(1 + expected), item);
  });
  best_.resize(std::min(kBestItems, ranked.size()));
  std::ranges::partial_sort(ranked, ranked.begin() + std::ssize(best_));
  for (size_t at = 0; at < best_.size(); ++at) best_[at] = ranked[at].second;
}

void Placement::Sweep(const ItemCatalog& catalog) {
  tallies_.Sweep(catalog);
  exposures_.Sweep(catalog);
  std::erase_if(best_, [&](uint32_t item) { return !catalog.Holds(item); });
}

void Placement::Save(Encoder& out) const {
  FieldWriter fields(out);
  fields.Field(kState).Put(state_);
  network_.Save(fields.Field(kNetwork));
  places_.Save(fields.Field(kPlaceRates));
  guard_.Save(fields.Field(kGuard));
  tallies_.Save(fields.Field(kTallies));
  exposures_.Save(fields.Field(kExposures));
  fields.Field(kBest).PutVector(best_);
  fields.End();
}

void Placement::Load(Decoder& in, size_t items) {
  FieldReader fields(in);
  if (fields.Require(kState)) state_ = in.GetFinite<State, float>();
  if (fields.Require(kNetwork)) network_.Load(in, kFormatVersion);
  if (fields.Require(kPlaceRates)) places_.Load(in);
  if (fields.Require(kGuard)) guard_.Load(in);
  if (fields.Require(kTallies)) tallies_.Load(in, items, kMostTallyBuckets);
  if (fields.Require(kExposures)) exposures_.Load(in, items, kMostTallyBuckets);
  if (fields.Require(kBest)) best_ = in.GetVector<uint32_t>();
  fields.End();
  in.Require(std::ranges::all_of(best_, [&](uint32_t item) { return item < items; }),
             "a placement's best items are invalid");
}

}  // namespace oteg
