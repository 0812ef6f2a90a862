#include "learner/ranking/clicks/click_model.h"

#include "base/fields.h"

namespace oteg {
namespace {

constexpr double kClicksAwaited = 0.95;  // The quantile of their delays.
constexpr double kWaitRate = 0.1;
constexpr double kLongestWait = 100'000;
// About this many of the waiting lists have their features, and none does once they take this much.
constexpr double kSampledLists = 2000;
constexpr size_t kMostSampledBytes = 32 << 20;
constexpr size_t kMostPendingBytes = 2 * kMostSampledBytes;
constexpr size_t kClicksJoined = 5;
constexpr float kJoinWeight = 0.2;

enum ClickModelField : uint8_t { kWaiting = 1, kLinks, kPlacements, kPending };

}  // namespace

const Placement& ClickModel::FindOrAdd(uint32_t placement) {
  while (placements_.size() <= placement) placements_.emplace_back(*axes_.config.seed);
  return placements_[placement];
}

bool ClickModel::Samples(uint64_t number) const {
  return pending_bytes_ < kMostSampledBytes &&
         SplitMix(number).Uniform() * state_.wait < kSampledLists;
}

size_t ClickModel::BytesOf(const PendingList& list) {
  return sizeof list + list.entries.size() * sizeof(PendingList::Entry) +
         list.rows.size() * sizeof(FeatureRow);
}

void ClickModel::Add(uint64_t number, PendingList list) {
  // When the wait shortens, the lists that are due are spread over several reports.
  for (int due = 0; !pending_.empty(); ++due) {
    const bool has_waited = static_cast<double>(pending_.size()) > state_.wait && due < 2;
    if (!has_waited && pending_bytes_ < kMostPendingBytes) break;
    LearnOldest();
  }
  state_.last_number = number;
  placements_[list.head.placement].CountExposure(list);
  pending_bytes_ += BytesOf(list);
  pending_.push_back(std::move(list));
}

void ClickModel::LearnOldest() {
  const PendingList& list = pending_.front();
  const std::vector<Tally> tallies = placements_[list.head.placement].Learn(list);
  for (size_t at = 0; at < tallies.size(); ++at) links_.Count(list.entries[at].item, tallies[at]);
  pending_bytes_ -= BytesOf(list);
  pending_.pop_front();
}

void ClickModel::Click(const ListClick& click, uint32_t item, std::span<const Visit> earlier,
                       float weight) {
  if (click.placement >= placements_.size() || click.at >= kLearntItems) return;
  const uint64_t delay = state_.last_number - click.list;
  const double step = kClicksAwaited - (static_cast<double>(delay) <= state_.wait ? 1 : 0);
  state_.wait = std::clamp(state_.wait * (1 + kWaitRate * weight * step), 1.0, kLongestWait);

  const auto own = std::ranges::find(earlier, item, &Visit::item);
  if (own != earlier.end()) weight *= NoveltyInLists(std::max(0.0F, own->weight - 1));
  links_.Join(click.anchor, item, weight);
  for (const Visit& visit : earlier.last(std::min(earlier.size(), kClicksJoined + 1)))
    links_.Join(visit.item, item, kJoinWeight * weight);

  if (delay < pending_.size()) {
    std::vector<PendingList::Entry>& entries = pending_[pending_.size() - 1 - delay].entries;
    if (click.at < entries.size()) entries[click.at].clicked = 1;
  } else {
    placements_[click.placement].CountLateClick(item, click.offset + click.at, weight);
    links_.Count(item, {weight, 0});
  }
}

void ClickModel::Sweep(Pauses& pauses) {
  links_.Sweep(pauses);
  for (Placement& placement : placements_) placement.Sweep(axes_.catalog);
  for (PendingList& list : pending_) {
    for (PendingList::Entry& entry : list.entries)
      entry.item = axes_.catalog.Holds(entry.item) ? entry.item : kNoSlot;
  }
}

size_t ClickModel::MemoryBytes() const {
  size_t bytes = links_.MemoryBytes() + pending_bytes_;
  for (const Placement& placement : placements_) bytes += placement.MemoryBytes();
  return bytes;
}

// A table of tallies may double, and is then about a third full.
size_t ClickModel::GrowthOver(const ListWork& work) const {
  if (work.reports + work.clicks == 0) return 0;
  constexpr size_t kTallyBytes = 3 * 3 * sizeof(TopItems::Bucket) / TopItems::kBucketSize;
  const size_t waiting = work.reports * sizeof(PendingList) +
                         work.impressions * (sizeof(PendingList::Entry) + sizeof(FeatureRow));
  const size_t placements = std::min(work.reports, work.new_placements);
  return links_.GrowthOver(work) + std::min(waiting, kMostPendingBytes) +
         work.impressions * kTallyBytes +
         placements * (sizeof(Placement) + sizeof(AdamState) + sizeof(TopItems::Bucket) * 4);
}

void ClickModel::Save(Encoder& out) const {
  FieldWriter fields(out);
  fields.Field(kWaiting).Put(state_);
  links_.Save(fields.Field(kLinks));
  fields.Field(kPlacements).PutVarint(placements_.size());
  for (const Placement& placement : placements_) placement.Save(out);
  fields.Field(kPending).PutVarint(pending_.size());
  out.PutVarint(kColumns);
  for (const auto& [head, entries, rows] : pending_) {
    out.Put(head);
    out.PutVector(entries);
    out.PutVector(rows);
  }
  fields.End();
}

void ClickModel::Load(Decoder& in) {
  constexpr std::string_view kProblem = "the click model is invalid";
  const size_t items = axes_.items.slots();
  FieldReader fields(in);
  if (fields.Require(kWaiting)) state_ = in.Get<State>();
  if (fields.Require(kLinks)) links_.Load(in);
  const size_t placements = fields.Require(kPlacements) ? in.GetCount(1) : 0;
  in.Require(state_.wait >= 1 && state_.wait <= kLongestWait && placements <= kMaxPlacements,
             kProblem);
  while (placements_.size() < placements && in.ok()) placements_.emplace_back(0).Load(in, items);
  const size_t lists = fields.Require(kPending) ? in.GetCount(sizeof(PendingList::Head)) : 0;
  const size_t columns = in.GetVarint();  // A later release may have more.
  in.Require(columns <= kColumns, kProblem);
  while (pending_.size() < lists && in.ok()) {
    PendingList& list = pending_.emplace_back(
        PendingList{in.Get<PendingList::Head>(), in.GetVector<PendingList::Entry>()});
    const size_t rows = in.GetVarint();
    const auto is_sound = [&](const PendingList::Entry& entry) {
      return (entry.item < items || entry.item == kNoSlot) && entry.clicked <= 1 &&
             entry.novelty >= 0 && entry.novelty <= 1;
    };
    if (!in.Require(list.head.placement < placements && list.head.weight >= 0 &&
                        list.head.weight <= 1 && list.entries.size() <= kLearntItems &&
                        std::ranges::all_of(list.entries, is_sound) &&
                        (rows == 0 || rows == list.entries.size()),
                    kProblem))
      return;
    list.rows.resize(rows);
    for (FeatureRow& row : list.rows) in.GetFiniteArray(std::span<float>(row).first(columns));
    pending_bytes_ += BytesOf(list);
  }
  fields.End();
}

}  // namespace oteg
