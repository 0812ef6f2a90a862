#include "learner/ranking/ranking_tracker.h"

#include <bit>

#include "base/portable_math.h"
#include "base/split_mix.h"

namespace oteg {
namespace {

constexpr double kRecentSamples = 1000;

double HitAt(size_t place) { return place < RankingTracker::kListLength ? 1 : 0; }
double GainAt(size_t place) { return HitAt(place) * kLn2 / Log(static_cast<float>(place + 2)); }

RankingQuality QualityOf(const std::array<double, 4>& figures) {
  return {{figures[0], figures[1]}, {figures[2], figures[3]}};
}

}  // namespace

std::optional<uint64_t> RankingTracker::SampleAt(uint64_t position) {
  const uint64_t period = std::clamp<uint64_t>(std::bit_floor(position / 1024), 2, 512);
  return SplitMix(position).Next() % period == 0 ? std::optional(period) : std::nullopt;
}

void RankingTracker::Record(int64_t step, uint64_t stands_for, size_t model_place,
                            size_t trending_place) {
  const Curve::Figures figures = {HitAt(model_place), GainAt(model_place), HitAt(trending_place),
                                  GainAt(trending_place)};
  const double share = 1 / std::clamp(++totals_.samples, 1.0, kRecentSamples);
  for (size_t at = 0; at < figures.size(); ++at) {
    totals_.recent[at] += share * (figures[at] - totals_.recent[at]);
  }
  curve_.Add(step, static_cast<double>(stands_for), figures, totals_.stretch);
}

void RankingTracker::Report(Statistics& statistics) const {
  if (totals_.samples > 0) statistics.recent_ranking = QualityOf(totals_.recent);
  curve_.ForEachPoint([&](int64_t step, const Curve::Figures& means) {
    statistics.ranking_curve.push_back({step, QualityOf(means)});
  });
}

void RankingTracker::Save(Encoder& out) const {
  out.Put(totals_);
  curve_.Save(out);
}

void RankingTracker::Load(Decoder& in) {
  totals_ = in.GetFinite<Totals>();
  curve_.Load(in);
}

}  // namespace oteg
