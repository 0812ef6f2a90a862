#include "learner/ranking/features/popularity.h"

#include <algorithm>
#include <cmath>

#include "axis/id_table.h"
#include "learner/ranking/counts.h"

namespace oteg {
namespace {

// So an item's neighbours and slices follow its last few thousand users.
constexpr float kLargestMass = 4000;
// Passes say little of an item until they outnumber about this many users.
constexpr float kNeglectPrior = 5;
constexpr double kRanksInOctave = 8;
constexpr float kNewnessHalfLife = 3000;
constexpr int64_t kUnitsInUser = 16;
constexpr float kTypicalIdleness = 800;

}  // namespace

void Popularity::View::Write(const ItemCounts& counts, FeatureRow& row) const {
  const Popularity& popularity = query_.popularity;
  const Heat heat = popularity.HeatOf(counts);
  for (size_t h = 0; h < heat.size(); ++h) row[kTrend + h] = 1 + heat[h];
  row[kUsers] = static_cast<float>(counts.users) + 0.25F;
  row[kAge] = Plus1(popularity.now() - counts.first_tick) / kTypicalAge;
  row[kIdleness] = (1 + popularity.IdlenessOf(counts)) / kTypicalIdleness;
  if (query_.is_well_ahead && query_.recent.empty()) {
    const Heat total = popularity.TotalHeat();
    // Its share of the traffic over some thousands of events stands for that at the short
    // half-lives.
    const float share = heat[2] / total[2];
    for (size_t h = 0; h < 2; ++h) row[kTrend + h] = 1 + share * total[h];
    row[kIdleness] = (1 + total[2] / (1 + heat[2])) / kTypicalIdleness;
  }
  if (query_.recent.empty()) return;
  const auto [first, second] =
      std::minmax(counts.first_tick, popularity[query_.recent[0]].first_tick);
  row[kAgeGap] = Plus1(second - first) / kTypicalAge;
}

void Popularity::View::Write(Batch& batch) const {
  for (size_t at = 0; at < batch.items.size(); ++at) {
    Write(query_.popularity[batch.items[at]], batch.rows[at]);
    batch.rows[at][kSliceShare] = query_.popularity.SliceLift(batch.items[at], query_.slice);
  }
}

const ItemCounts& Popularity::operator[](uint32_t item) const {
  static const ItemCounts kUnknown;
  return item == kNoSlot ? kUnknown : items_[item][0];
}

Heat Popularity::HeatOf(const ItemCounts& counts) const {
  Heat heat = CoolingOver(now() - counts.last_tick);
  for (size_t h = 0; h < heat.size(); ++h) heat[h] *= counts.heat[h];
  return heat;
}

float Popularity::SliceLift(uint32_t item, uint32_t slice) const {
  if (item == kNoSlot || slice_totals_.size() == 1) return 1;
  const auto usual = static_cast<float>((slice_totals_[slice] + 1) / (totals_.mass + 1));
  return (slices_[item][slice] + 1) / (items_[item][0].mass * usual + 1);
}

float Popularity::Neglect(const ItemCounts& counts) const {
  if (counts.passes == 0) return 0;
  const auto usual = static_cast<float>(std::max(1.0, totals_.passes / (totals_.mass + 1)));
  return counts.passes / (usual * (counts.mass + kNeglectPrior));
}

Heat Popularity::TotalHeat() const {
  Heat heat = CoolingOver(now());
  for (size_t h = 0; h < heat.size(); ++h) heat[h] = 1 + kHalfLives[h] / kLn2 * (1 - heat[h]);
  return heat;
}

void Popularity::Prefetch(uint32_t item, uint32_t slice) const {
  PrefetchLine(items_[item].data());
  PrefetchLine(&slices_[item][slice]);
}

uint32_t Popularity::RankOf(uint32_t item) const {
  const ItemCounts& counts = items_[item][0];
  if (counts.heat.back() == 0)
    return UINT32_MAX - counts.first_tick % (UINT32_MAX - kFirstUntriedRank);
  const double octaves =
      Log(counts.heat.back()) / kLn2 + static_cast<double>(counts.last_tick) / kHalfLives.back();
  return static_cast<uint32_t>(std::max(0.0, 0x1p31 - std::floor(kRanksInOctave * octaves)));
}

int64_t Popularity::UnitsOf(uint32_t item) const {
  return static_cast<int64_t>(kUnitsInUser * std::min(1e8, 1 + items_[item][0].users));
}

void Popularity::AddToTerms(uint32_t item, int64_t units) {
  all_units_ += units;
  for (const uint32_t term : catalog_.TermsOf(item)) {
    if (term >= term_units_.size()) term_units_.resize(term + 1);
    term_units_[term] += units;
  }
}

float Popularity::ShareOf(uint32_t term) const {
  return static_cast<float>(term_units_[term] + kUnitsInUser) /
         static_cast<float>(all_units_ + kUnitsInUser);
}

float Popularity::NewnessOf(uint32_t item) const {
  const ItemCounts& counts = (*this)[item];
  if (counts.users > 0 || !catalog_.Lists(item) || catalog_.TermsOf(item).empty()) return 0;
  return NewnessAt(now() - counts.first_tick);
}

float Popularity::NewnessAt(uint64_t age) {
  return Exp2(-static_cast<float>(age) / kNewnessHalfLife);
}

float Popularity::TotalNewness() const {
  return static_cast<float>(totals_.newness) * NewnessAt(now() - totals_.newness_tick);
}

void Popularity::AddNewness(float more) {
  if (more == 0) return;
  totals_.newness = std::max(0.0F, TotalNewness() + more);
  totals_.newness_tick = now();
}

void Popularity::AfterEdit(uint32_t item) {
  AddNewness(NewnessOf(item));
  AddToTerms(item, UnitsOf(item));
  if (catalog_.Lists(item)) order_.Insert(item, RankOf(item), catalog_.KeysOf(item));
}

void Popularity::BeforeEdit(uint32_t item) {
  AddNewness(-NewnessOf(item));
  AddToTerms(item, -UnitsOf(item));
  if (catalog_.Lists(item)) order_.Erase(item, catalog_.KeysOf(item));
}

void Popularity::AddItem(uint32_t item, uint64_t /*seed*/) {
  items_.GrowTo(item + 1);
  slices_.GrowTo(item + 1);
  items_[item][0] = {.first_tick = now(), .last_tick = now()};
  AfterEdit(item);
}

void Popularity::ForgetItem(uint32_t item) {
  BeforeEdit(item);
  items_[item][0] = {};
  std::ranges::fill(slices_[item], 0);
}

void Popularity::Sweep(Pauses& /*pauses*/) {
  for (uint32_t& item : recent_) {
    if (!catalog_.Holds(item)) item = kNoSlot;
  }
}

void Popularity::Tick(uint32_t item) {
  if (recent_.size() < kRecentTicks) {
    recent_.push_back(item);
  } else {
    const uint32_t old = std::exchange(recent_[now() % kRecentTicks], item);
    if (catalog_.Holds(old)) --items_[old][0].recent_ticks;
  }
  ++items_[item][0].recent_ticks;
  ++totals_.ticks;
}

bool Popularity::Halves(uint32_t item, float novelty) const {
  return items_[item][0].mass + novelty >= kLargestMass;
}

void Popularity::Count(const Engagement& engagement) {
  const auto [user, item, slice] = engagement.cell;
  ItemCounts& counts = items_[item][0];
  const uint32_t old_rank = RankOf(item);
  const int64_t old_units = UnitsOf(item);
  const auto advance = [&, item = item] {
    if ((totals_.part_of_tick += engagement.ticks) < 1) return;
    totals_.part_of_tick -= 1;
    Tick(item);
  };
  // An item's own tick does not cool it, so that no engagement lowers any of its counts.
  if (engagement.as_format_2) advance();
  counts.heat = HeatOf(counts);
  counts.idleness = (1 - engagement.presence) * IdlenessOf(counts);
  if (!engagement.as_format_2) advance();
  counts.last_tick = now();
  for (size_t h = 0; h < counts.heat.size(); ++h) counts.heat[h] += engagement.heat[h];
  if (engagement.novelty > 0) AddNewness(-NewnessOf(item));
  if (const uint64_t age = engagement.stamp.age; age > 0 && engagement.novelty > 0) {
    const auto then = static_cast<float>(age);
    counts.idleness = counts.users == 0 ? then : std::min(counts.idleness, then);
    counts.first_tick = std::min(counts.first_tick, now() - std::min(now(), age));
  }
  if (const uint32_t rank = RankOf(item); rank != old_rank && catalog_.Lists(item)) {
    order_.Erase(item, catalog_.KeysOf(item));
    order_.Insert(item, rank, catalog_.KeysOf(item));
  }

  counts.users += engagement.novelty;
  AddToTerms(item, UnitsOf(item) - old_units);
  counts.mass += engagement.novelty;
  counts.engagements += engagement.influence;
  counts.repeats += engagement.repeat ? engagement.influence : 0;
  slices_[item][slice] += engagement.novelty;
  slice_totals_[slice] += engagement.novelty;
  totals_.mass += engagement.novelty;
  if (!engagement.halves) return;
  for (float* count : {&counts.mass, &counts.engagements, &counts.repeats, &counts.passes}) {
    *count /= 2;
  }
  for (float& count : slices_[item]) count /= 2;
}

void Popularity::Pass(uint32_t item, float weight) {
  items_[item][0].passes += weight;
  totals_.passes += weight;
}

size_t Popularity::MemoryBytes() const {
  return items_.MemoryBytes() + slices_.MemoryBytes() + slice_totals_.size() * sizeof(double) +
         recent_.size() * sizeof(uint32_t) + order_.MemoryBytes() +
         term_units_.size() * sizeof(int64_t);
}

void Popularity::Save(Encoder& out) const {
  out.Put(totals_);
  out.PutArray<double>(slice_totals_);
  out.PutArray<uint32_t>(recent_);
  items_.Save(out);
  slices_.Save(out);
}

void Popularity::Load(Decoder& in, int /*format*/) {
  const size_t items = axes_.items.slots();
  const Totals stored = totals_ = in.Get<Totals>();
  in.GetArray<double>(slice_totals_);
  recent_.resize(std::min<uint64_t>(now(), kRecentTicks));
  in.GetArray<uint32_t>(recent_);
  if (!in.Holds(items, sizeof(ItemCounts))) return;
  bool valid =
      now() < uint64_t{1} << 62 && totals_.part_of_tick < 1 &&
      std::ranges::all_of(
          std::array{totals_.part_of_tick, totals_.mass, totals_.passes, totals_.newness},
          IsCount) &&
      std::ranges::all_of(slice_totals_, IsCount) &&
      std::ranges::all_of(recent_, [&](uint32_t item) { return item < items || item == kNoSlot; });
  items_.GrowTo(items);
  for (uint32_t item = 0; item < items && valid; ++item) {
    in.GetArray(items_[item]);
    const ItemCounts& counts = items_[item][0];
    valid = counts.first_tick <= now() && counts.last_tick <= now() && IsCount(counts.users) &&
            std::ranges::all_of(counts.heat, IsCount) &&
            std::ranges::all_of(std::array{counts.mass, counts.engagements, counts.repeats,
                                           counts.passes, counts.idleness},
                                IsCount);
    if (valid && catalog_.Holds(item)) AfterEdit(item);
  }
  totals_ = stored;  // Listing has counted the newness again.
  in.Require(valid, "the items' counts are invalid");
  slices_.Load(in, items);
}

}  // namespace oteg
