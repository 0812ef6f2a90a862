// Items: adding, describing, showing and forgetting them.
#include "axis/id_codec.h"
#include "model/field_checks.h"
#include "model/model_state.h"
#include "model/newcomers.h"
#include "model/paging.h"
#include "model/rule_checks.h"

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
  for (const std::string& label : item.labels) bytes += label.size() + 4;
  return bytes;
}

std::vector<std::string> NumberNamesOf(const ItemCatalog& catalog, uint32_t item) {
  std::vector<std::string> names;
  catalog.numbers().ForEach(
      item, [&](const std::string& name, double /*value*/) { names.push_back(name); });
  return names;
}

absl::Status AddNumbers(std::string_view field, const std::map<std::string, double>& numbers,
                        ItemCatalog::Estimate& estimate) {
  for (const auto& [name, value] : numbers) {
    if (estimate.AddNumber(name)) continue;
    return Error(Code::kResourceExhausted,
                 "{}[{}]: is new, and a model's items have at most {} names of numbers", field,
                 Quoted(name), kMaxNumbers);
  }
  return absl::OkStatus();
}

void EditNames(std::vector<std::string>& names, std::span<const std::string> removed,
               std::span<const std::string> added) {
  for (const std::string& name : removed) std::erase(names, name);
  for (const std::string& name : added) {
    if (std::ranges::count(names, name) == 0) names.push_back(name);
  }
}

// Refuses edits that would leave an item with too many tags, or labels. Only the items that have
// enough additions for that are followed by name.
absl::Status CheckRoomForNames(const Axes& axes, std::span<const ItemEdit> edits, bool labels) {
  const auto held_by = [&](const ItemEdit& edit) {
    const uint32_t slot = axes.items.Find(edit.id);
    return labels ? axes.catalog.LabelsOf(slot) : axes.catalog.TagsOf(slot);
  };
  const auto added_by = labels ? &ItemEdit::add_labels : &ItemEdit::add_tags;
  FlatMap<uint64_t, size_t> additions;
  std::map<Id, std::vector<std::string>> crowded;
  for (const ItemEdit& edit : edits) {
    if ((edit.*added_by).empty()) continue;
    size_t& sum = additions.try_emplace(HashOf(edit.id)).first->second;
    if ((sum += (edit.*added_by).size()) + held_by(edit).size() > kMaxTags &&
        !crowded.contains(edit.id))
      crowded[edit.id] = axes.catalog.NamesOf(held_by(edit));
  }
  for (size_t at = 0; at < edits.size() && !crowded.empty(); ++at) {
    const auto found = crowded.find(edits[at].id);
    if (found == crowded.end()) continue;
    EditNames(found->second, labels ? edits[at].remove_labels : edits[at].remove_tags,
              edits[at].*added_by);
    if (found->second.size() <= kMaxTags) continue;
    return Invalid("edits[{}].{}: the item would have {}, and at most {} are allowed", at,
                   labels ? "add_labels" : "add_tags", found->second.size(), kMaxTags);
  }
  return absl::OkStatus();
}

// Checks each change's id, and check(change, slot, estimate) the rest. That returns its number of
// tags.
template <typename Change>
absl::StatusOr<MemoryEstimate> CheckChanges(const Axes& axes, std::string_view field,
                                            std::span<const Change> changes, const auto& row_bytes,
                                            const auto& check) {
  OTEG_RETURN_IF_ERROR(CheckBatchSize(field, changes.size()));
  Newcomers newcomers(axes.items);
  ItemCatalog::Estimate estimate(axes.catalog);
  size_t tags = 0;
  const auto check_one = [&](const Change& change) -> absl::Status {
    OTEG_RETURN_IF_ERROR(axes.items.Check(change.id));
    const uint32_t slot = axes.items.Find(change.id);
    OTEG_ASSIGN_OR_RETURN(const size_t more, check(change, slot, estimate));
    tags += more;
    return newcomers.Admit(change.id, slot);
  };
  for (size_t at = 0; at < changes.size(); ++at) {
    if (const absl::Status status = check_one(changes[at]); !status.ok())
      return Prefixed(fmt::format("{}[{}].", field, at), status);
  }
  OTEG_RETURN_IF_ERROR(CheckTagsInCall(field, tags));
  return MemoryEstimate{newcomers.Bytes(newcomers.grows() ? row_bytes() : 0) +
                            estimate.Bytes(axes.items.slots() + newcomers.count()),
                        newcomers.grows() || estimate.grows()};
}

}  // namespace

uint32_t Model::State::AddItem(const Id& item, uint64_t hash) {
  const uint32_t slot = items.Insert(item, hash);
  catalog.Add(slot);
  learner->AddItem(slot, hash);
  return slot;
}

uint32_t Model::State::FindOrAddItem(const Id& item) {
  const uint64_t hash = HashOf(item);
  const uint32_t slot = items.Find(item, hash);
  return slot != kNoSlot ? slot : AddItem(item, hash);
}

void Model::State::Relabel(uint32_t item, const std::string& label, bool add) {
  const uint32_t mark = add ? catalog.AddLabel(item, label) : catalog.RemoveLabel(item, label);
  if (mark != kNoSlot) learner->Relabel(item, mark, add);
}

void Model::State::Renumber(uint32_t item, const std::string& name, double value) {
  const uint32_t column = catalog.numbers().Set(item, name, value);
  if (column != kNoSlot) learner->Renumber(item, column);
}

absl::StatusOr<MemoryEstimate> Model::CheckItems(std::span<const Item> items,
                                                 ItemFields fields) const {
  const ItemCatalog& catalog = state_->catalog;
  const auto check = [&](const Item& item, uint32_t slot,
                         ItemCatalog::Estimate& estimate) -> absl::StatusOr<size_t> {
    OTEG_RETURN_IF_ERROR(CheckItemFields(item, fields));
    OTEG_RETURN_IF_ERROR(AddNumbers("numbers", item.numbers, estimate));
    estimate.AddTerms(item.tags);
    estimate.AddLabels(item.labels);
    estimate.AddTitleAndExpiry(item);
    estimate.Release(catalog.KeysOf(slot).size());
    return item.tags.size() + item.labels.size() + item.numbers.size();
  };
  return CheckChanges(
      state_->axes(), "items", items, [this] { return state_->row_bytes().item; }, check);
}

absl::Status Model::State::SetItems(std::span<const Item> described, ItemFields fields,
                                    const Cancellation& between, bool as_format_2) {
  for (const Item& item : described) {
    if (&item != described.data()) OTEG_RETURN_IF_ERROR(Poll(between));
    const uint32_t slot = FindOrAddItem(item.id);
    if (!as_format_2 || !item.tags.empty()) catalog.NoteCatalogued(slot);
    if (fields.tags || fields.hidden || fields.expire_time || fields.has_title()) {
      learner->BeforeEdit(slot);
      catalog.Set(slot, item, fields);
      learner->AfterEdit(slot);
    }
    if (fields.has_labels()) {
      for (const std::string& label : catalog.NamesOf(catalog.LabelsOf(slot))) {
        if (std::ranges::count(item.labels, label) == 0) Relabel(slot, label, false);
      }
      for (const std::string& label : item.labels) Relabel(slot, label, true);
    }
    if (!fields.has_numbers()) continue;
    for (const auto& [name, value] : item.numbers) Renumber(slot, name, value);
    for (const std::string& name : NumberNamesOf(catalog, slot)) {
      if (!item.numbers.contains(name)) Renumber(slot, name, NAN);
    }
  }
  edition = NewEdition();
  return absl::OkStatus();
}

absl::Status Model::SetItems(std::span<const Item> items, ItemFields fields,
                             const Cancellation& between) {
  OTEG_RETURN_IF_ERROR(CheckItems(items, fields).status());
  return state_->SetItems(items, fields, between, false);
}

absl::Status ModelInternals::Replay(Model& model, std::span<const Item> items, ItemFields fields,
                                    const Cancellation& between) {
  OTEG_RETURN_IF_ERROR(model.CheckItems(items, fields).status());
  return model.state_->SetItems(items, fields, between, true);
}

absl::StatusOr<MemoryEstimate> Model::CheckEdits(std::span<const ItemEdit> edits) const {
  const auto check = [](const ItemEdit& edit, uint32_t /*slot*/,
                        ItemCatalog::Estimate& estimate) -> absl::StatusOr<size_t> {
    OTEG_RETURN_IF_ERROR(CheckEditFields(edit));
    OTEG_RETURN_IF_ERROR(AddNumbers("set_numbers", edit.set_numbers, estimate));
    estimate.AddTerms(edit.add_tags);
    estimate.AddLabels(edit.add_labels);
    estimate.Release(edit.remove_tags.size() + edit.remove_labels.size());
    return edit.add_tags.size() + edit.remove_tags.size() + edit.add_labels.size() +
           edit.remove_labels.size() + edit.set_numbers.size() + edit.remove_numbers.size();
  };
  const Axes axes = state_->axes();
  OTEG_ASSIGN_OR_RETURN(
      const MemoryEstimate growth,
      CheckChanges(
          axes, "edits", edits, [this] { return state_->row_bytes().item; }, check));
  for (const bool labels : {false, true})
    OTEG_RETURN_IF_ERROR(CheckRoomForNames(axes, edits, labels));
  return growth;
}

absl::Status Model::EditItems(std::span<const ItemEdit> edits, const Cancellation& between) {
  OTEG_RETURN_IF_ERROR(CheckEdits(edits).status());
  State& state = *state_;
  for (const ItemEdit& edit : edits) {
    if (&edit != edits.data()) OTEG_RETURN_IF_ERROR(Poll(between));
    const bool adds =
        !edit.add_tags.empty() || !edit.add_labels.empty() || !edit.set_numbers.empty();
    if (!adds && state.items.Find(edit.id) == kNoSlot) continue;
    const uint32_t slot = state.FindOrAddItem(edit.id);
    state.catalog.NoteCatalogued(slot);
    if (!edit.add_tags.empty() || !edit.remove_tags.empty()) {
      Item item = {.tags = state.catalog.NamesOf(state.catalog.TagsOf(slot))};
      EditNames(item.tags, edit.remove_tags, edit.add_tags);
      state.learner->BeforeEdit(slot);
      state.catalog.Set(slot, item, {true, false, false});
      state.learner->AfterEdit(slot);
    }
    for (const std::string& label : edit.remove_labels) state.Relabel(slot, label, false);
    for (const std::string& label : edit.add_labels) state.Relabel(slot, label, true);
    for (const std::string& name : edit.remove_numbers) state.Renumber(slot, name, NAN);
    for (const auto& [name, value] : edit.set_numbers) state.Renumber(slot, name, value);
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
      [&](uint32_t slot) { return catalog.Holds(slot) && catalog.Passes(slot, compiled); },
      [&](uint32_t slot) { return Describe(state_->axes(), slot); }, BytesOf);
}

absl::Status Model::State::ForgetItem(const Id& item, const Cancellation& between,
                                      bool as_format_2) {
  OTEG_RETURN_IF_ERROR(items.Check(item));
  const uint32_t slot = items.Find(item);
  if (slot == kNoSlot) return absl::OkStatus();
  for (const std::string& name : NumberNamesOf(catalog, slot)) Renumber(slot, name, NAN);
  learner->ForgetItem(slot);
  lists.ForgetItem(slot);
  catalog.Remove(slot);
  items.Retire(slot);
  if (ranks() && !as_format_2) forgotten.Add(HashOf(item), items.slots());
  Pauses pauses(between);
  if (items.fixed() || items.retired() * kSlotsForEachRetired >= items.slots()) {
    learner->SweepItems(pauses);
    items.ReleaseRetired();
  }
  edition = NewEdition();
  return pauses.status();
}

absl::Status Model::ForgetItem(const Id& item, const Cancellation& between) {
  return state_->ForgetItem(item, between, false);
}

}  // namespace oteg
