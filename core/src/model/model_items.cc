// Items: adding, describing, showing and forgetting them.
#include "axis/id_codec.h"
#include "model/model_state.h"
#include "model/newcomers.h"
#include "model/paging.h"
#include "model/tag_checks.h"

namespace oteg {
namespace {

// A sweep is a pass over the whole model, so it waits until one slot in this many needs it.
constexpr size_t kSlotsForEachRetired = 16;

absl::Status CheckExpiry(std::optional<absl::Time> time) {
  const int64_t year = time ? absl::ToCivilYear(*time, absl::UTCTimeZone()).year() : 1;
  if (year >= 1 && year <= 9999) return absl::OkStatus();
  return Invalid("expire_time: must be a valid time in the years 1 to 9999");
}

Item Describe(const Axes& axes, uint32_t slot) {
  Item item = axes.catalog.Get(slot);
  item.id = axes.items.At(slot);
  return item;
}

size_t BytesOf(const Item& item) {
  size_t bytes = TextOf(item.id).size();
  for (const std::string& tag : item.tags) bytes += tag.size() + 4;
  return bytes;
}

}  // namespace

uint32_t Model::State::AddItem(const Id& item, uint64_t hash) {
  const uint32_t slot = items.Insert(item, hash);
  catalog.Add(slot);
  learner->AddItem(slot, hash);
  return slot;
}

absl::StatusOr<Growth> Model::CheckItems(std::span<const Item> items, ItemFields fields) const {
  const State& state = *state_;
  OTEG_RETURN_IF_ERROR(CheckBatchSize("items", items.size()));
  Newcomers newcomers(state.items);
  size_t tags = 0;
  size_t old_tags = 0;
  const auto check = [&](const Item& item) -> absl::Status {
    OTEG_RETURN_IF_ERROR(state.items.Check(item.id));
    OTEG_RETURN_IF_ERROR(CheckTags("tags", item.tags));
    OTEG_RETURN_IF_ERROR(CheckExpiry(item.expire_time));
    for (const auto& [field, ignored] :
         {std::pair("tags", !fields.tags && !item.tags.empty()),
          {"hidden", !fields.hidden && item.hidden},
          {"expire_time", !fields.expire_time && item.expire_time}}) {
      if (ignored) return Invalid("{} is set: it is not among the fields to change", field);
    }
    const uint32_t slot = state.items.Find(item.id);
    tags += item.tags.size();
    old_tags += state.catalog.TagsOf(slot).size();
    return newcomers.Admit(item.id, slot);
  };
  for (size_t at = 0; at < items.size(); ++at) {
    if (const absl::Status status = check(items[at]); !status.ok()) {
      return Prefixed(fmt::format("items[{}].", at), status);
    }
  }
  if (tags > kMaxTagsInCall) {
    return Invalid("items has {} tags in all: at most {} fit in one call", tags, kMaxTagsInCall);
  }
  return Growth{newcomers.Bytes(newcomers.grows() ? state.row_bytes().item : 0) +
                    state.catalog.GrowthOver(items, state.items.slots() + newcomers.count()),
                newcomers.grows() || tags > old_tags + state.catalog.spare_tags()};
}

absl::Status Model::SetItems(std::span<const Item> items, ItemFields fields,
                             const Patience& between) {
  OTEG_RETURN_IF_ERROR(CheckItems(items, fields).status());
  State& state = *state_;
  for (const Item& item : items) {
    if (&item != items.data()) OTEG_RETURN_IF_ERROR(Poll(between));
    const uint64_t hash = HashOf(item.id);
    uint32_t slot = state.items.Find(item.id, hash);
    if (slot == kNoSlot) slot = state.AddItem(item.id, hash);
    state.learner->BeforeEdit(slot);
    state.catalog.Set(slot, item, fields);
    state.learner->AfterEdit(slot);
  }
  state.edition = State::NewEdition();
  return absl::OkStatus();
}

absl::StatusOr<Item> Model::GetItem(const Id& item) const {
  OTEG_ASSIGN_OR_RETURN(const uint32_t slot, state_->items.Require(item));
  return Describe(state_->axes(), slot);
}

absl::StatusOr<Page<Item>> Model::ListItems(const TagFilter& filter, const PageQuery& page) const {
  OTEG_RETURN_IF_ERROR(CheckFilter(filter));
  const ItemCatalog& catalog = state_->catalog;
  const ItemFilter compiled = catalog.Compile(filter);
  return PageOf<Item>(
      page, state_->items.slots(),
      [&](uint32_t slot) { return catalog.Holds(slot) && compiled.Passes(catalog.TagsOf(slot)); },
      [&](uint32_t slot) { return Describe(state_->axes(), slot); }, BytesOf);
}

absl::Status Model::ForgetItem(const Id& item, const Patience& between) {
  State& state = *state_;
  OTEG_RETURN_IF_ERROR(state.items.Check(item));
  const uint32_t slot = state.items.Find(item);
  if (slot == kNoSlot) return absl::OkStatus();
  state.learner->ForgetItem(slot);
  state.catalog.Remove(slot);
  state.items.Retire(slot);
  Pauses pauses(between);
  if (state.items.fixed() || state.items.retired() * kSlotsForEachRetired >= state.items.slots()) {
    state.learner->SweepItems(pauses);
    state.items.ReleaseRetired();
  }
  state.edition = State::NewEdition();
  return pauses.status();
}

}  // namespace oteg
