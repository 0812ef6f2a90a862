#include "learner/ranking/features/segments.h"

#include <cmath>

#include "axis/id_codec.h"
#include "learner/ranking/counts.h"
#include "learner/ranking/features/popularity.h"

namespace oteg {
namespace {

constexpr TopItems::Weights kSegmentHalfLives = {100, 5000};
constexpr float kEventsInFade = 32;
constexpr float kPriorEvents = 3;
constexpr size_t kMostSegmentBuckets = 512;
constexpr size_t kLatestInSegment = 64;
constexpr size_t kLatestInQuery = 256;
constexpr int kEvictionSample = 8;
// Of a segment that has had one event.
constexpr size_t kSegmentBytes = 128 + kLatestInSegment * sizeof(uint32_t);

// From kSegments on. Each is a pair, for the two half-lives. A lift is the logarithm of the item's
// share of the segment's events over its share of everyone's.
enum SegmentColumn : uint8_t {
  kSumOfLifts = 0,
  kLargestLift = 2,
  kSmallestLift = 4,
  kLargestShare = 6,
  // The first families of tags, such as "country:", also have a lift and a share of their own.
  kFamilyLift = 8,
  kFamilyShare = 20,
};
constexpr size_t kFamilies = 6;

float UseAt(uint64_t now, float use, uint64_t tick) {
  return use * CoolingOver(now - std::min(now, tick)).back();
}

}  // namespace

SegmentKey Segments::KeyOf(std::string_view tag) {
  return {HashOf(tag), HashOf(tag.substr(0, tag.find(':') + 1))};
}

SegmentKey Segments::KeyOf(Family family, uint64_t member) {
  return {SplitMix(family, member).Next(), family};
}

void Segments::MarkShares(Slopes& slopes) {
  slopes[kShareOfFirsts] = Slope::kRising;
  std::fill_n(&slopes[size_t{kSegments} + kLargestShare], 2, Slope::kRising);
  std::fill_n(&slopes[size_t{kSegments} + kFamilyShare], 2 * kFamilies, Slope::kRising);
}

Segments::View::View(const Segments& group, const Query& query) : group_(group), query_(query) {
  for (const SegmentKey& key : query.segments) {
    const auto found = group.places_.find(key.segment);
    if (found != group.places_.end()) segments_.push_back(&group.segments_[found->second]);
  }
}

void Segments::View::AppendLatest(std::vector<uint32_t>& items) const {
  for (const Segment* segment : segments_) {
    const size_t count = std::min(segment->latest.size(), kLatestInQuery / segments_.size());
    items.insert(items.end(), segment->latest.end() - static_cast<ptrdiff_t>(count),
                 segment->latest.end());
  }
}

void Segments::View::Write(Batch& batch) const {
  batch.segment_shares.assign(batch.items.size(), 1);
  if (segments_.empty()) return;
  constexpr TopItems::Weights kLiftPrior = {0.5, 1};
  constexpr TopItems::Weights kShareGain = {100, 300};
  const size_t size = batch.items.size();
  thread_local std::vector<TopItems::Weights> overall;
  thread_local std::vector<TopItems::Weights> counts;
  thread_local std::vector<TopItems::Weights> lifts;
  thread_local std::vector<TopItems::Weights> shares;
  overall.resize(size);
  lifts.resize(size);
  shares.resize(size);
  const Heat total = query_.popularity.TotalHeat();
  for (size_t at = 0; at < size; ++at) {
    const Heat heat = query_.popularity.HeatOf(query_.popularity[batch.items[at]]);
    overall[at] = {heat[2] / total[2], heat[3] / total[3]};
  }
  for (const Segment* segment : segments_) {
    const bool is_tag = segment->counts.key.family >= kOwnFamilies;
    const float of_traffic = is_tag ? segment->counts.use / total.back() : 1;
    counts.assign(size, {});
    for (const Match& match : MatchItems(std::array{&segment->items}, batch.items)) {
      counts[match.row] = *match.weights;
      batch.segment_shares[match.row] = std::min(batch.segment_shares[match.row], of_traffic);
    }
    const TopItems::Weights totals = segment->counts.totals;
    for (size_t at = 0; at < size; ++at) {
      for (size_t h = 0; h < 2; ++h) {
        const float expected = totals[h] * overall[at][h];
        lifts[at][h] = Log((counts[at][h] + kLiftPrior[h]) / (expected + kLiftPrior[h])) / 2;
        shares[at][h] = Log(1 + kShareGain[h] * counts[at][h] / totals[h]) / 2;
      }
    }
    if (segment->counts.key.family == kNewcomers) {
      // At the short half-life, a few made-up ids would be a large share.
      for (size_t at = 0; at < size; ++at) batch.rows[at][kShareOfFirsts] = shares[at][1];
      continue;
    }
    const size_t family =
        std::ranges::find(group_.families_, segment->counts.key.family) - group_.families_.begin();
    const bool first = segment == segments_[0];
    for (size_t at = 0; at < size; ++at) {
      for (size_t h = 0; h < 2; ++h) {
        float* columns = &batch.rows[at][kSegments + h];
        const float lift = lifts[at][h];
        columns[kSumOfLifts] += 0.6F * lift;
        columns[kLargestLift] = first ? lift : std::max(columns[kLargestLift], lift);
        columns[kSmallestLift] = std::min(columns[kSmallestLift], lift);
        columns[kLargestShare] = std::max(columns[kLargestShare], shares[at][h]);
        if (family == group_.families_.size()) continue;
        columns[kFamilyLift + 2 * family] += lift;
        columns[kFamilyShare + 2 * family] += shares[at][h];
      }
    }
  }
}

Segments::Segment& Segments::FindOrAdd(SegmentKey key, uint64_t now) {
  if (const auto found = places_.find(key.segment); found != places_.end())
    return segments_[found->second];
  if (key.family != kNewcomers && families_.size() < kFamilies &&
      std::ranges::count(families_, key.family) == 0)
    families_.push_back(key.family);
  uint32_t place = segments_.size();
  if (place < kMostSegments) {
    segments_.emplace_back();
  } else {
    SplitMix random(key.segment, now);
    std::array<uint32_t, kEvictionSample> sample{};
    for (uint32_t& each : sample) each = random.Below(kMostSegments);
    place = std::ranges::min(sample, {}, [&](uint32_t each) {
      return UseAt(now, segments_[each].counts.use, segments_[each].counts.last_tick);
    });
    places_.erase(segments_[place].counts.key.segment);
    table_bytes_ -= segments_[place].items.HeapBytes();
  }
  places_.try_emplace(key.segment, place);
  return segments_[place] = {{key, now, {kPriorEvents, kPriorEvents}}};
}

void Segments::Count(const Engagement& engagement) {
  const uint32_t item = engagement.cell.item;
  // As with heat, a user adds to a count once and then only renews it. A late event is aged in
  // everyone's ticks, which are no fewer than the segment's events.
  const TopItems::Weights more = {engagement.heat[1], engagement.heat[2]};
  if (more[1] < 1e-3F) return;
  for (const SegmentKey& key : engagement.segments) {
    Segment& segment = FindOrAdd(key, engagement.now);
    auto& [own_key, last_tick, totals, use, unaged] = segment.counts;
    use = UseAt(engagement.now, use, std::exchange(last_tick, engagement.now)) + more[1];
    if ((unaged += engagement.ticks) >= kEventsInFade) {
      const TopItems::Weights kept = {Exp2(-unaged / kSegmentHalfLives[0]),
                                      Exp2(-unaged / kSegmentHalfLives[1])};
      segment.items.Scale(kept);
      totals = {kept[0] * totals[0], kept[1] * totals[1]};
      unaged = 0;
    }
    totals = {totals[0] + more[0], totals[1] + more[1]};
    table_bytes_ -= segment.items.HeapBytes();
    segment.items.Add(item, more, table_bytes_ < kMostTableBytes ? kMostSegmentBuckets : 1);
    table_bytes_ += segment.items.HeapBytes();
    if (engagement.presence < 0.5F) continue;
    if (std::erase(segment.latest, item) == 0 && segment.latest.size() == kLatestInSegment)
      segment.latest.erase(segment.latest.begin());
    segment.latest.push_back(item);
  }
}

void Segments::Sweep(Pauses& pauses) {
  for (Segment& segment : segments_) {
    segment.items.Sweep(axes_.catalog);
    std::erase_if(segment.latest, [this](uint32_t item) { return !axes_.catalog.Holds(item); });
    pauses.AfterRow();
  }
}

size_t Segments::MemoryBytes() const { return segments_.size() * kSegmentBytes + table_bytes_; }

// A table that has just doubled is about a third full.
size_t Segments::GrowthOver(const Workload& batch) const {
  constexpr size_t kCountBytes = 3 * sizeof(TopItems::Bucket) / TopItems::kBucketSize;
  constexpr size_t kOtherSegments = 8 + 7 + 2;  // Times of day, weekdays and newcomers.
  const size_t most_new = batch.distinct_tags + std::min<size_t>(kOwnFamilies * batch.events,
                                                                 *axes_.config.d + kOtherSegments);
  const size_t added = std::min(most_new, kMostSegments - segments_.size());
  const size_t room = kMostTableBytes - std::min(kMostTableBytes, table_bytes_);
  return added * (kSegmentBytes + 2 * sizeof(TopItems::Bucket)) +
         std::min(room, (batch.tags + kOwnFamilies * batch.events) * kCountBytes);
}

void Segments::Save(Encoder& out) const {
  out.PutVector(families_);
  out.PutVarint(segments_.size());
  for (const Segment& segment : segments_) {
    out.Put(segment.counts);
    segment.items.Save(out);
    out.PutVector(segment.latest);
  }
}

void Segments::Load(Decoder& in, int /*format*/) {
  constexpr std::string_view kProblem = "a segment is invalid";
  const size_t items = axes_.items.slots();
  families_ = in.GetVector<uint64_t>();
  const size_t count = in.GetCount(sizeof(Segment::Counts));
  in.Require(families_.size() <= kFamilies && count <= kMostSegments, kProblem);
  while (segments_.size() < count && in.ok()) {
    Segment& segment = segments_.emplace_back();
    const auto [key, last_tick, totals, use, unaged] = segment.counts = in.Get<Segment::Counts>();
    segment.items.Load(in, items, kMostSegmentBuckets);
    table_bytes_ += segment.items.HeapBytes();
    segment.latest = in.GetVector<uint32_t>();
    in.Require(
        std::ranges::all_of(std::array{totals[0], totals[1], use, unaged}, IsCount) &&
            std::ranges::all_of(segment.latest, [&](uint32_t item) { return item < items; }) &&
            places_.try_emplace(key.segment, segments_.size() - 1).second,
        kProblem);
  }
}

}  // namespace oteg
