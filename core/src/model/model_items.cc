// Items: adding, describing, showing and forgetting them.
#include "axis/id_codec.h"
#include "axis/title_words.h"
#include "model/field_checks.h"
#include "model/model_state.h"
#include "model/newcomers.h"
#include "model/paging.h"

namespace oteg {
namespace {

// A sweep is a pass over the whole model, so it waits until one slot in this many needs it.
constexpr size_t kSlotsForEachRetired = 16;

Item Describe(const Axes& axes, uint32_t slot) {
  Item item = axes.catalog.Get(slot);
  item.id = axes.items.At(slot);
  return item;
}

size_t BytesOf(const Item& item) {
  size_t bytes = TextOf(item.id).size() + item.title.size();
  for (const auto& [name, value] : item.numbers) bytes += name.size() + 16;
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
  size_t terms = 0;
  size_t old_terms = 0;
  NamePool::Estimate number_names(state.catalog.number_names());
  const auto check = [&](const Item& item) -> absl::Status {
    OTEG_RETURN_IF_ERROR(state.items.Check(item.id));
    OTEG_RETURN_IF_ERROR(CheckItemFields(item, fields));
    for (const auto& [name, value] : item.numbers) {
      number_names.Add(name);
      if (state.catalog.number_names().size() + number_names.new_names() <= kMaxNumbers) continue;
      return Error(Code::kResourceExhausted,
                   "numbers[{}]: is new, and a model's items have at most {} names of numbers",
                   Quoted(name), kMaxNumbers);
    }
    const uint32_t slot = state.items.Find(item.id);
    tags += item.tags.size() + item.numbers.size();
    terms += item.tags.size() + WordsOf(item.title).size();
    old_terms += state.catalog.TermsOf(slot).size();
    return newcomers.Admit(item.id, slot);
  };
  for (size_t at = 0; at < items.size(); ++at) {
    if (const absl::Status status = check(items[at]); !status.ok()) {
      return Prefixed(fmt::format("items[{}].", at), status);
    }
  }
  OTEG_RETURN_IF_ERROR(CheckTagsInCall("items", tags));
  return Growth{newcomers.Bytes(newcomers.grows() ? state.row_bytes().item : 0) +
                    state.catalog.GrowthOver(items, state.items.slots() + newcomers.count()) +
                    number_names.Bytes(0),
                newcomers.grows() || terms > old_terms + state.catalog.spare_terms()};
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
  state.lists.ForgetItem(slot);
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
