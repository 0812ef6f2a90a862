#include "learner/value/baseline.h"

#include <algorithm>
#include <cmath>

#include "axis/id_table.h"

namespace oteg {
namespace {

using PerGroup = Baseline::PerGroup;

// docs/accuracy.md says how these were chosen. In the order of Baseline::Group:
constexpr PerGroup kStartingPriors = {6, 6, 6, 16, 16, 16, 20, 20, 60, 16, 16, 16};
// Each visit leaves 1 / (1 + leak + drift * weight) of an effect's evidence.
constexpr PerGroup kLeak = {0, 0, 0, 0, 0, 0, 0, 0, 0.2, 0, 0, 0};
constexpr PerGroup kDrift = {2e-5, 2e-5, 2e-5, 1e-4, 1e-4, 1e-4, 1e-4, 1e-4, 0, 5e-4, 5e-4, 5e-4};
// An effect's neighbours count for less by this for each slice between. With few slices, such as
// weekdays, one says too little of the next.
constexpr double kNearDecay = 0.6;
constexpr size_t kNearReach = 5;
constexpr size_t kFewestSmoothSlices = 12;
constexpr double kLevelDrift = 1e-6;
constexpr double kSpreadForgetting = 2.5e-4;

// A prior's logarithm takes Gauss-Newton steps on the prediction error, with forgetting.
constexpr double kStartingInformation = 0.3;
constexpr double kInformationForgetting = 1e-3;
constexpr double kLargestPriorStep = 0.25;
constexpr double kLoosestPrior = 0.05;
constexpr double kTightestPrior = 2000;

double Standard(double effect) { return std::min(std::max(effect, -100.0), 100.0); }

uint32_t BlockSize(size_t depth) { return std::max(1L, std::lround(0.7 * std::sqrt(depth))); }

}  // namespace

Baseline::Baseline(size_t depth)
    : depth_(depth),
      block_size_(BlockSize(depth)),
      globals_{.level = 0, .level_weight = 1, .priors = kStartingPriors},
      users_(BlockColumn(depth - 1) + 1),
      items_(users_),
      slices_(kSlope + 1) {
  globals_.prior_information.fill(kStartingInformation);
  slices_.GrowTo(depth);
}

Baseline::Estimate Baseline::Predict(Index cell) const {
  std::array<Effect, kGroups> effects;
  const size_t slice = kFirstSlice + cell.slice;
  const size_t block = BlockColumn(cell.slice);
  effects[kSlice] = slices_[cell.slice][kMain];
  effects[kSliceSlope] = slices_[cell.slice][kSlope];
  if (cell.user != kNoSlot) {
    const std::span<const Effect> row = users_[cell.user];
    effects[kUser] = row[kMain];
    effects[kUserSlope] = row[kSlope];
    effects[kUserMood] = row[kMood];
    effects[kUserSlice] = row[slice];
    effects[kUserBlock] = row[block];
    if (cell.item != kNoSlot) effects[kUserItem] = pairs_.Get(cell.user, cell.item);
  }
  if (cell.item != kNoSlot) {
    const std::span<const Effect> row = items_[cell.item];
    effects[kItem] = row[kMain];
    effects[kItemSlope] = row[kSlope];
    effects[kItemSlice] = row[slice];
    effects[kItemBlock] = row[block];
  }

  Estimate estimate;
  PerGroup& features = estimate.features;
  PerGroup& terms = estimate.terms;
  for (size_t group = 0; group < kGroups; ++group) {
    estimate.variances[group] = 1 / (effects[group].weight + globals_.priors[group]);
    terms[group] = effects[group].sum * estimate.variances[group];
  }
  // A group that would only repeat another is left out.
  features.fill(1);
  if (depth_ == 1) features[kSlice] = features[kUserSlice] = features[kItemSlice] = 0;
  if (block_size_ == 1) features[kUserBlock] = features[kItemBlock] = 0;
  const double unit = globals_.spread_squared > 0 ? 1 / std::sqrt(globals_.spread_squared) : 0;
  const auto standard = [&](double effect) { return Standard(effect * unit); };
  features[kUserSlope] =
      standard(terms[kItem] + terms[kSlice] + terms[kItemSlice] + terms[kItemBlock]);
  features[kItemSlope] =
      standard(terms[kUser] + terms[kSlice] + terms[kUserSlice] + terms[kUserBlock]);
  features[kSliceSlope] = standard(terms[kUser] + terms[kItem] + terms[kUserItem]);
  // Slopes are stored as pure numbers, so they hold when the spread is revised.
  const double spread = globals_.spread_squared * unit;
  for (size_t group = kUserSlope; group < kGroups; ++group) terms[group] *= spread;

  double offset = 0;
  estimate.variance = 1 / globals_.level_weight;
  for (size_t group = 0; group < kGroups; ++group) {
    terms[group] *= features[group];
    offset += terms[group];
    estimate.variance += estimate.variances[group] * features[group] * features[group];
  }
  estimate.value = globals_.level + offset;
  return estimate;
}

// Predict's sum, with all that the item does not change taken out of the loop.
void Baseline::AddRow(uint32_t user, uint32_t slice, std::span<double> row) const {
  const Estimate shared = Predict({user, kNoSlot, slice});
  const PerGroup& priors = globals_.priors;
  const double unit = globals_.spread_squared > 0 ? 1 / std::sqrt(globals_.spread_squared) : 0;
  const double spread = globals_.spread_squared * unit;
  const auto mean = [&](Effect effect, Group group) {
    return effect.sum / (effect.weight + priors[group]);
  };
  const double user_slope = user != kNoSlot ? spread * mean(users_[user][kSlope], kUserSlope) : 0;
  const double slice_slope = spread * mean(slices_[slice][kSlope], kSliceSlope);
  const double constant = shared.value - shared.terms[kUserSlope] - shared.terms[kSliceSlope];
  const size_t own = kFirstSlice + slice;
  const size_t block = BlockColumn(slice);
  const auto value = [&](const Effect* item, double pair) {
    const double main = mean(item[kMain], kItem);
    const double sum = main + shared.features[kItemSlice] * mean(item[own], kItemSlice) +
                       shared.features[kItemBlock] * mean(item[block], kItemBlock);
    return constant + sum + pair + user_slope * Standard((sum + shared.terms[kSlice]) * unit) +
           spread * shared.features[kItemSlope] * mean(item[kSlope], kItemSlope) +
           slice_slope * Standard((shared.terms[kUser] + main + pair) * unit);
  };
  double* next = row.data();
  for (const LargeVector<Effect>& chunk : items_.chunks()) {
    for (size_t at = 0; at < chunk.size(); at += items_.width()) *next++ += value(&chunk[at], 0);
  }
  if (user == kNoSlot) return;
  for (const PairTable::Entry& entry : pairs_.EntriesOf(user)) {
    if (entry.item == kNoSlot) continue;
    const Effect* item = items_[entry.item].data();
    row[entry.item] += value(item, mean(entry.effect, kUserItem)) - value(item, 0);
  }
}

void Baseline::Prefetch(Index soon, Index later) const {
  for (const std::span<const Effect> row : {users_[soon.user], items_[soon.item]}) {
    for (const size_t column :
         {size_t{kMain}, size_t{kFirstSlice} + soon.slice, BlockColumn(soon.slice)}) {
      PrefetchLine(&row[column]);
    }
  }
  pairs_.Prefetch(soon, later);
}

void Baseline::Learn(Index cell, const Estimate& estimate, double residual, double model_residual,
                     double weight, double scale, Shares shares) {
  const std::span<Effect> user = users_[cell.user];
  const std::span<Effect> item = items_[cell.item];
  const std::span<Effect> slice = slices_[cell.slice];
  const size_t own = kFirstSlice + cell.slice;
  const size_t block = BlockColumn(cell.slice);
  const std::array<Effect*, kGroups> effects = {
      &user[kMain], &item[kMain],  &slice[kMain], &pairs_.FindOrAdd(cell.user, cell.item),
      &user[own],   &item[own],    &user[block],  &item[block],
      &user[kMood], &user[kSlope], &item[kSlope], &slice[kSlope]};

  const auto [own_share, item_share, shared] = shares;
  const PerGroup share_of = {own_share, item_share, shared,    1,         own_share,  item_share,
                             own_share, item_share, own_share, own_share, item_share, shared};

  // To each effect, the uncertainty of the others is more noise.
  const double total_variance = 1 / weight + estimate.variance;
  const double unit = globals_.spread_squared > 0 ? 1 / std::sqrt(globals_.spread_squared) : 0;
  for (size_t group = 0; group < kGroups; ++group) {
    const double feature = estimate.features[group];
    const double gain = share_of[group] * feature /
                        (total_variance - estimate.variances[group] * feature * feature);
    double target = residual + estimate.terms[group];
    if (group >= kUserSlope) target = std::clamp(target * unit, -1e3, 1e3);
    Effect& effect = *effects[group];
    const double evidence = effect.weight + gain * feature;
    const double kept =
        1 / (1 + share_of[group] * kLeak[group] + share_of[group] * kDrift[group] * evidence);
    effect = {static_cast<float>((effect.sum + gain * target) * kept),
              static_cast<float>(evidence * kept)};
  }
  if (shared == 0) return;
  if (scale > 0) LearnPriors(estimate, model_residual, shared / total_variance, scale);

  const double deviation = estimate.value - globals_.level + residual;
  weight *= shared;
  globals_.observations += weight;
  globals_.spread_squared +=
      std::min(1.0,
               weight * std::max(kSpreadForgetting, 3 / (globals_.observations + 2 * weight))) *
      (deviation * deviation - globals_.spread_squared);

  const double level_variance = 1 / globals_.level_weight;
  globals_.level += shared * residual * level_variance / total_variance;
  globals_.level_weight += shared / (total_variance - level_variance);
  globals_.level_weight /= 1 + shared * kLevelDrift * globals_.level_weight;
}

void Baseline::LearnPriors(const Estimate& estimate, double residual, double precision,
                           double scale) {
  const double unit = 1 / scale;
  for (size_t group = 0; group < kGroups; ++group) {
    double& prior = globals_.priors[group];
    double& information = globals_.prior_information[group];
    // The derivative of the estimate by log(prior).
    const double slope = -estimate.terms[group] * unit * prior * estimate.variances[group];
    information +=
        slope * slope * precision + kInformationForgetting * (kStartingInformation - information);
    const double step = std::clamp(slope * residual * unit * precision / information,
                                   -kLargestPriorStep, kLargestPriorStep);
    prior = std::clamp(prior * (1 + step + step * step / 2), kLoosestPrior, kTightestPrior);
  }
}

std::pair<double, double> Baseline::EvidenceOf(const Estimate& estimate) const {
  const auto weight_of = [&](Group group) {
    return 1 / estimate.variances[group] - globals_.priors[group];
  };
  const double user = weight_of(kUser);
  const double in_slice =
      depth_ == 1 ? 1 : (weight_of(kUserSlice) + 1 / static_cast<double>(depth_)) / (user + 1);
  return {user, weight_of(kUserItem) * std::min(1.0, in_slice)};
}

double Baseline::NearbyEffect(Group group, uint32_t slot, uint32_t slice) const {
  if (slot == kNoSlot || !has_nearby_effects()) return 0;
  const std::span<const Effect> row = (group == kUser ? users_ : items_)[slot];
  const double prior = globals_.priors[group == kUser ? kUserBlock : kItemBlock];
  const auto block_effect = [&](size_t column) {
    return row[column].sum / (row[column].weight + prior);
  };
  const size_t own_block = BlockColumn(slice);
  const double own = block_effect(own_block);
  double sum = 0;
  double weight = 1;
  double nearness = 1;
  for (uint32_t before = slice, after = slice, step = 0; step < kNearReach;
       ++step, nearness *= kNearDecay) {
    before = (before == 0 ? depth_ : before) - 1;
    after = after + 1 == depth_ ? 0 : after + 1;
    for (const uint32_t other : {before, after}) {
      const Effect effect = row[kFirstSlice + other];
      const size_t block = BlockColumn(other);
      sum += nearness *
             (effect.sum + (block == own_block ? 0 : effect.weight * (block_effect(block) - own)));
      weight += nearness * effect.weight;
    }
  }
  return sum / weight;
}

bool Baseline::has_nearby_effects() const { return depth_ >= kFewestSmoothSlices; }

void Baseline::Rescale(Group group, uint32_t slot, double factor, double level) {
  const std::span<Effect> row = (group == kUser ? users_ : items_)[slot];
  for (Effect& effect : row) effect.sum *= static_cast<float>(factor);
  row[kMain].sum += static_cast<float>((factor - 1) * level * row[kMain].weight);
}

void Baseline::Shift(Group group, uint32_t slot, double amount) {
  Effect& effect = (group == kUser ? users_ : items_)[slot][kMain];
  effect.sum += static_cast<float>(amount * (effect.weight + globals_.priors[group]));
}

void Baseline::SetLevel(double level, double weight) {
  globals_.level = level;
  globals_.level_weight = weight;
}

void Baseline::GrowTo(Extent extent) {
  users_.GrowTo(extent.users);
  items_.GrowTo(extent.items);
  pairs_.GrowTo(extent.users);
}

void Baseline::ForgetUser(uint32_t user) {
  std::ranges::fill(users_[user], Effect());
  pairs_.ForgetUser(user);
}

void Baseline::Fade(double keep, Pauses& pauses) {
  const auto fade = [&](RowStore<Effect>& rows, std::array<Group, 5> groups) {
    for (size_t row = 0; row < rows.size(); ++row) {
      for (size_t column = 0; column < rows.width(); ++column) {
        const size_t kind =
            std::min<size_t>(column, kFirstSlice) + (column >= BlockColumn(0) ? 1 : 0);
        rows[row][column].Fade(keep, globals_.priors[groups[kind]]);
      }
      pauses.AfterRow();
    }
  };
  fade(users_, {kUser, kUserSlope, kUserMood, kUserSlice, kUserBlock});
  fade(items_, {kItem, kItemSlope, kItem, kItemSlice, kItemBlock});
  fade(slices_, {kSlice, kSliceSlope});
  pairs_.Fade(keep, globals_.priors[kUserItem], pauses);
  globals_.observations = 0;
  globals_.prior_information.fill(kStartingInformation);
  for (size_t group = 0; group < kGroups; ++group) {
    double& prior = globals_.priors[group];
    prior = std::pow(prior, keep) * std::pow(kStartingPriors[group], 1 - keep);
  }
}

size_t Baseline::MemoryBytes() const {
  return users_.MemoryBytes() + items_.MemoryBytes() + slices_.MemoryBytes() + pairs_.MemoryBytes();
}

void Baseline::Save(Encoder& out) const {
  out.Put(globals_);
  users_.Save(out);
  items_.Save(out);
  slices_.Save(out);
  pairs_.Save(out);
}

void Baseline::Load(Decoder& in, Extent extent) {
  globals_ = in.GetFinite<Globals>();
  users_.Load(in, extent.users);
  items_.Load(in, extent.items);
  slices_.Load(in, depth_);
  pairs_.Load(in, extent.users, extent.items);
}

}  // namespace oteg
