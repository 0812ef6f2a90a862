#include "results/list_ledger.h"

#include <functional>

#include "axis/id_table.h"
#include "base/fields.h"

namespace oteg {
namespace {

enum LedgerField : uint8_t {
  kHead = 1,
  kWindow,
  kPlacementTallies,
  kExperimentTallies,
  kAttribution
};

}  // namespace

uint32_t ListLedger::FindPlacement(std::string_view name) const {
  const auto found = std::ranges::find(placements_, name, &Placement::name);
  return found != placements_.end() ? found - placements_.begin() : kNoSlot;
}

bool ListLedger::WasReported(const ListId& id) const {
  const OpenList* list = window_.Find(id.nonce);
  return list != nullptr && list->head.number != 0;
}

uint32_t ListLedger::TallyOf(const ListId& id) {
  if (FindPlacement(id.placement) == kNoSlot && placements_.size() < kMaxPlacements)
    placements_.push_back({id.placement});
  const uint32_t placement = FindPlacement(id.placement);
  if (placement == kNoSlot || id.by_another) return kNoSlot;
  return 2 * placement + (id.origin.best_sellers ? 1 : 0);
}

ListClick ListLedger::CountClick(const ListId& id, const OpenList& list, size_t at) {
  if (PlacementTally* tally = At(TallyOf(id))) tally->CountClick(list.head.time, id.offset + at);
  experiments_.CountClick(id.origin);
  return {list.head.number, FindPlacement(id.placement), id.offset, at};
}

std::vector<ListClick> ListLedger::Report(const ListId& id, int64_t time,
                                          std::span<const uint64_t> items,
                                          std::span<const uint32_t> slots, size_t catalog_size) {
  head_.present = time;
  PlacementTally* tally = At(TallyOf(id));
  if (tally != nullptr) tally->CountList(time, id.offset, slots, catalog_size);
  experiments_.CountList(id.origin, time);
  std::vector<ListClick> clicks;
  window_.Edit(id.nonce, time, [&](OpenList& list) {
    const OpenList before = list;
    list.head = {id.nonce, time, ++head_.reports, items.size()};
    list.items.clear();
    std::ranges::transform(items, std::back_inserter(list.items), OpenList::EntryOf);
    for (const uint32_t clicked : before.items) {
      const auto found = std::ranges::find(list.items, OpenList::EntryOf(clicked));
      const bool was_shown = found != list.items.end();
      if (tally != nullptr) tally->CountUnreportedClicks(before.head.time, -1);
      if (was_shown) {
        *found = clicked;
        clicks.push_back(CountClick(id, list, found - list.items.begin()));
        continue;
      }
      list.items.push_back(clicked);
      if (tally != nullptr) tally->CountUnreportedClicks(time, 1);
    }
  });
  return clicks;
}

void ListLedger::Credit(Attribution::Credit credit, double amount) {
  if (PlacementTally* tally = At(credit.tally)) tally->CountAmount(credit.list_time, amount);
}

std::optional<ListClick> ListLedger::Click(const ListId& id, uint32_t user, uint64_t item,
                                           std::optional<int64_t> time, bool is_purchase) {
  const uint32_t tally = TallyOf(id);
  const uint32_t entry = OpenList::EntryOf(item);
  const int64_t shown = id.shown_time();
  const int64_t now = time.value_or(head_.reports > 0 ? std::max(head_.present, shown) : shown);
  std::optional<ListClick> click;
  window_.Edit(id.nonce, shown, [&](OpenList& list) {
    attribution_.Click(user, entry, is_purchase ? std::min(now, list.head.time) : now,
                       time && !is_purchase, {list.head.time, tally},
                       std::bind_front(&ListLedger::Credit, this));
    const auto found = std::ranges::find(list.items, entry, OpenList::EntryOf);
    if (found == list.items.end()) {
      if (list.items.size() >= list.head.shown + kMaxReportedItems) return;
      list.items.push_back(entry | OpenList::kClicked);
      if (PlacementTally* counts = At(tally)) counts->CountUnreportedClicks(list.head.time, 1);
    } else if (std::exchange(*found, entry | OpenList::kClicked) == entry) {
      click = CountClick(id, list, found - list.items.begin());
    }
  });
  return click;
}

void ListLedger::CountAmount(uint32_t user, uint64_t user_hash, uint64_t item,
                             std::optional<int64_t> time, double amount) {
  const uint64_t buyer =
      attribution_.Pay(user, user_hash, OpenList::EntryOf(item), time, head_.present, amount,
                       std::bind_front(&ListLedger::Credit, this));
  experiments_.CountAmount(buyer, time.value_or(head_.present), amount);
}

void ListLedger::ForEachEntry(
    uint32_t user,
    absl::FunctionRef<void(const Attribution::Entry&, const std::string&)> visit) const {
  for (const Attribution::Entry& entry : attribution_.EntriesOf(user))
    visit(entry, entry.tally / 2 < placements_.size() ? placements_[entry.tally / 2].name : "");
}

void ListLedger::MergeUsers(uint32_t from, uint64_t from_hash, uint32_t into) {
  if (from != into) attribution_.MergeUsers(from, into);
  if (!experiments_.empty()) attribution_.NoteLogin(into, from_hash, head_.present);
}

void ListLedger::ForgetItem(uint32_t slot) {
  for (Placement& placement : placements_) {
    for (PlacementTally& tally : placement.tallies) tally.ForgetItem(slot);
  }
}

void ListLedger::ForEachTally(
    absl::FunctionRef<void(uint32_t, PlacementResults, const PlacementTally&)> visit) const {
  for (uint32_t at = 0; at < placements_.size(); ++at) {
    const auto& [name, tallies] = placements_[at];
    // A shadow has answered nothing, but has a click model to show.
    if (!tallies[0].empty() || tallies[1].empty()) visit(at, {name}, tallies[0]);
    if (!tallies[1].empty()) visit(at, {name, Ordering::kBestSellers}, tallies[1]);
  }
}

size_t ListLedger::MemoryBytes() const {
  size_t bytes = window_.MemoryBytes() + experiments_.MemoryBytes() + attribution_.MemoryBytes();
  for (const auto& [name, tallies] : placements_)
    bytes += sizeof(Placement) + tallies[0].MemoryBytes() + tallies[1].MemoryBytes();
  return bytes;
}

size_t ListLedger::GrowthOver(const ListWork& work) const {
  const size_t lists = work.reports + work.clicks;
  return window_.GrowthOver(lists, work.impressions + work.clicks) +
         PlacementTally::GrowthOver(work.hours, work.impressions) +
         Attribution::GrowthOver(work.clicks + work.amounts) +
         work.new_placements * sizeof(Placement) +
         work.new_experiments * ExperimentTallies::kTallyBytes;
}

void ListLedger::Save(Encoder& out) const {
  FieldWriter fields(out);
  fields.Field(kHead).Put(head_);
  window_.Save(fields.Field(kWindow));
  fields.Field(kPlacementTallies).PutVarint(placements_.size());
  for (const auto& [name, tallies] : placements_) {
    out.PutString(name);
    for (const PlacementTally& tally : tallies) tally.Save(out);
  }
  experiments_.Save(fields.Field(kExperimentTallies));
  attribution_.Save(fields.Field(kAttribution));
  fields.End();
}

void ListLedger::Load(Decoder& in) {
  FieldReader fields(in);
  if (fields.Require(kHead)) head_ = in.Get<Head>();
  if (fields.Require(kWindow)) window_.Load(in);
  for (size_t count = fields.Require(kPlacementTallies) ? in.GetCount(1) : 0; count > 0; --count) {
    Placement& placement = placements_.emplace_back(Placement{in.GetString()});
    if (!in.Require(placements_.size() <= kMaxPlacements && CheckName("", placement.name).ok(),
                    "a placement is invalid"))
      return;
    for (PlacementTally& tally : placement.tallies) tally.Load(in);
  }
  if (fields.Require(kExperimentTallies)) experiments_.Load(in);
  if (fields.Require(kAttribution)) attribution_.Load(in);
  fields.End();
}

}  // namespace oteg
