#include "learner/value/rule2/sizes.h"

#include <cmath>

namespace oteg {
namespace {

constexpr double kLoosePrior = 2;
constexpr double kLeastNoise = 0.01;
constexpr double kSizeForgetting = 1e-3;
constexpr double kMostSizeWeight = 300;
constexpr double kSizeSurprise = 3;    // In standard deviations.
constexpr double kLongestSizeRun = 8;  // So many surprises in a row are no accident.
constexpr double kSharedRun = 2.5;
// Sizes are used on a whole axis from this variance of their logarithms, once it has this many
// events behind it; and for one row from this logarithm, once that row has this many.
constexpr double kSpreadOfSizes = 1;
constexpr double kEventsToSizeAxis = 50;
constexpr double kLoneLogSize = 3;
constexpr double kEventsToSizeRow = 1.5;
// Values that cross zero have some tiny ones by accident, so it takes more to believe in those.
constexpr double kEventsToShrink = 6;
// The spread must also pass its bound by this many standard errors. That is many, since a young
// model's few events to a row hide their noise, and tiny values give the errors a long tail.
constexpr double kErrorsOfSpread = 20;
constexpr double kShareToStay = 0.6;  // Below this share of those, they go out of use again.
// The rest of the model learns best under sizes that seldom move.
constexpr double kLeastResize = 1.6;
constexpr double kLargestLogSize = 20;
// A value this far below the usual, and so below any size, is a zero with a rounding error.
constexpr double kRoundedZero = 1e-9;
// A lone row's size grows to at most this many times what the value at hand shows.
constexpr double kBeyondValue = 2;
constexpr double kEventsToSetLevel = 50;
constexpr double kEventsWhileYoung = 5000;

}  // namespace

std::pair<double, double> Sizes::EffectOf(size_t axis, const Row& row) const {
  const double centre = axis == kSliceAxis ? 0 : globals_.populations[axis].centre;
  const double noise = std::max(kLeastNoise, globals_.noise);
  const double variance = kLoosePrior * noise / (noise + kLoosePrior * std::abs(row.weight));
  return {row.mean + (centre - row.mean) * variance / kLoosePrior, variance};
}

double Sizes::DoubtOf(Index cell) const {
  double doubt = 0;
  for (const Axis axis : {kUserAxis, kItemAxis}) {
    const Population& population = globals_.populations[axis];
    if (population.sized != 0 && rows_.Get(axis, SlotsOf(cell)[axis]).weight == 0)
      doubt += std::max(0.0, population.spread);
  }
  return doubt;
}

bool Sizes::IsSharedMove(Index cell, double surprise, double share) {
  const bool other_user = std::exchange(globals_.last_user, cell.user) != cell.user;
  const bool other_item = std::exchange(globals_.last_item, cell.item) != cell.item;
  if (surprise * globals_.run <= 0) globals_.run = 0;
  if (surprise != 0 && other_user && other_item) globals_.run += std::copysign(share, surprise);
  return globals_.run > kSharedRun || -globals_.run > kEventsToShrink;
}

// The row's mean and this sighting have independent noise, so their product shows the spread.
bool Sizes::Survey(Population& population, const Row& row, double seen, double variance,
                   double share) {
  if (row.weight == 0) return false;
  auto& [centre, spread, evidence, sized] = population;
  const double step = share * std::max(kSizeForgetting, 3 / ((evidence += share) + 3));
  spread += step * ((row.mean - centre) * (seen - centre) - spread);
  centre += step * (seen - centre);
  const double error = variance / std::sqrt(std::clamp(evidence, 1.0, 2 / kSizeForgetting));
  const double least =
      sized != 0 ? kShareToStay * kSpreadOfSizes : kSpreadOfSizes + kErrorsOfSpread * error;
  const double in_use = spread > least && evidence > kEventsToSizeAxis ? 1 : 0;
  return std::exchange(sized, in_use) != in_use;
}

double Sizes::Resize(const Population& population, Row& row, double most_growth) {
  const double offset = row.mean - population.centre;
  if (row.size == 0 && population.sized == 0 && std::abs(offset) < kLoneLogSize) return 1;
  const double noise = std::max(kLeastNoise, globals_.noise);
  const double least = row.size > 0
                           ? kShareToStay * kLoneLogSize
                           : kLoneLogSize + 2 * std::sqrt(noise / std::max(1.0F, row.weight));
  const bool stands_out =
      row.weight > (offset > 0 || row.size > 0 ? kEventsToSizeRow : kEventsToShrink) &&
      std::abs(offset) > least;
  if (!stands_out && (population.sized == 0 || row.weight == 0))
    return row.size > 0 ? 1 / std::exchange(row.size, 0) : 1;
  const double evidence = std::max(population.spread, offset * offset / 4) * row.weight;
  const double effect = evidence > 0 ? offset * evidence / (evidence + noise) : 0;
  const double before = row.size > 0 ? row.size : 1;
  const auto size = static_cast<float>(std::min<double>(
      before * std::max(1.0, most_growth),
      Exp(static_cast<float>(std::clamp(effect, -kLargestLogSize, kLargestLogSize)))));
  const double factor = size / before;
  if (std::max(factor, 1 / factor) < kLeastResize) return 1;
  row.size = size;
  in_use_ = true;
  return factor;
}

Sizes::Resizing Sizes::Learn(Index cell, double value, double usual, const Influence& influence) {
  if (std::abs(value) < std::max(1e-30, kRoundedZero * usual * Of(cell))) return {};
  const double logarithm = Log(static_cast<float>(std::abs(value)));
  const bool began_with_zero = globals_.events < kEventsToSetLevel &&
                               Exp(static_cast<float>(globals_.level)) < kRoundedZero * usual;
  if (globals_.noise == 0 || began_with_zero) globals_ = {.level = logarithm, .noise = 1};
  const std::array<uint32_t, kAxes> slots = SlotsOf(cell);
  const std::array<double, kAxes> shares = {influence.on_user, influence.on_item,
                                            influence.on_shared};
  const double noise = std::max(kLeastNoise, globals_.noise);
  std::array<std::pair<double, double>, kAxes> effects;
  double error = logarithm - globals_.level;
  double variance = noise;
  for (size_t axis = 0; axis < kAxes; ++axis) {
    effects[axis] = EffectOf(axis, rows_.At(axis, slots[axis]));
    error -= effects[axis].first;
    variance += effects[axis].second;
  }
  const double reach = std::max(1.0, kSizeSurprise * std::sqrt(variance));
  double tamed = std::clamp(error, -reach, reach);
  globals_.events += influence.on_shared;
  // Taken for the users' and for the items', such a move would be applied twice.
  if (IsSharedMove(cell, error - tamed, influence.on_change)) {
    globals_.level += error;
    return {};
  }

  Resizing resizing;
  for (size_t axis = 0; axis < kAxes; ++axis) {
    Row& row = rows_.At(axis, slots[axis]);
    const auto [effect, own_variance] = effects[axis];
    const bool has_size = axis != kSliceAxis;
    if (has_size &&
        Survey(globals_.populations[axis], row, effect + tamed,
               variance - effects[kSliceAxis].second,
               influence.on_shared * influence.as_sample[axis]) &&
        globals_.events < kEventsWhileYoung) {
      resizing.all = true;
    }
    if (tamed == error || error * row.run < 0) row.run = 0;
    if (tamed != error) row.run += static_cast<float>(std::copysign(shares[axis], error));
    const double weight = shares[axis] * noise / (variance - own_variance);
    const double doubted = std::max<double>(row.weight + 1.5, row.run < 0 ? kEventsToShrink : 0);
    if (has_size && std::abs(row.run) > std::min(kLongestSizeRun, doubted)) {
      row = {static_cast<float>(effect + error), 2, 0, row.size};
      error = tamed = 0;  // Nothing else is to explain it too.
    } else if (weight > 0) {
      row.weight = static_cast<float>(std::min(kMostSizeWeight, row.weight + weight));
      row.mean += static_cast<float>(weight / std::max<double>(weight, row.weight) *
                                     (effect + tamed - row.mean));
    }
    if (!has_size) continue;
    const Population& population = globals_.populations[axis];
    // An effect may be large only because another, which is not in use, is wrongly small.
    const double most_growth = usual > 0 && population.sized == 0
                                   ? kBeyondValue * std::abs(value) / (usual * Of(cell))
                                   : INFINITY;
    resizing.factors[axis] = Resize(population, row, most_growth);
  }
  for (size_t axis = 0; resizing.all && axis < kSliceAxis; ++axis) {
    rows_.ForEach(axis, [&](Row& row) { Resize(globals_.populations[axis], row, INFINITY); });
  }

  const double share = influence.on_shared * std::max(kSizeForgetting, 2 / (globals_.events + 2));
  // Later the effects could all drift one way and the level the other.
  if (globals_.events < kEventsToSetLevel) globals_.level += share * tamed;
  globals_.noise += share * (noise * tamed * tamed / variance - globals_.noise);
  return resizing;
}

void Sizes::Loosen(Pauses& pauses) {
  globals_.events = std::min(globals_.events, 4.0);
  rows_.ForEach(pauses, [](Row& row) { row.weight = std::min(row.weight, 10.0F); });
}

void Sizes::Clear(Pauses& pauses) {
  globals_ = {};
  in_use_ = false;
  rows_.ForEach(pauses, [](Row& row) { row = {}; });
}

void Sizes::Save(Encoder& out) const {
  out.Put(globals_);
  out.Put<uint8_t>(in_use_);
  rows_.Save(out);
}

void Sizes::Load(Decoder& in, Extent extent) {
  globals_ = in.GetFinite<Globals>();
  in_use_ = in.Get<uint8_t>() != 0;
  rows_.Load(in, extent);
}

}  // namespace oteg
