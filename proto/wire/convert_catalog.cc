#include "wire/convert_catalog.h"

namespace oteg {

Item FromWire(const v1::Item& wire) {
  Item item = {ItemOf(wire),
               {wire.tags().begin(), wire.tags().end()},
               wire.hidden(),
               {},
               wire.events(),
               wire.title(),
               {wire.numbers().begin(), wire.numbers().end()},
               StringsOf(wire.labels()),
               wire.catalogued()};
  if (wire.has_expire_time()) item.expire_time = FromWire(wire.expire_time());
  return item;
}

void ToWire(const Item& item, v1::Item& wire) {
  SetItem(item.id, wire);
  wire.mutable_tags()->Assign(item.tags.begin(), item.tags.end());
  wire.set_hidden(item.hidden);
  if (item.expire_time) ToWire(*item.expire_time, *wire.mutable_expire_time());
  wire.set_events(item.events);
  wire.set_title(item.title);
  wire.mutable_numbers()->insert(item.numbers.begin(), item.numbers.end());
  SetStrings(item.labels, wire.mutable_labels());
  wire.set_catalogued(item.catalogued);
}

ItemEdit FromWire(const v1::ItemEdit& wire) {
  return {ItemOf(wire),
          StringsOf(wire.add_tags()),
          StringsOf(wire.remove_tags()),
          StringsOf(wire.add_labels()),
          StringsOf(wire.remove_labels()),
          {wire.set_numbers().begin(), wire.set_numbers().end()},
          StringsOf(wire.remove_numbers())};
}

void ToWire(const ItemEdit& edit, v1::ItemEdit& wire) {
  SetItem(edit.id, wire);
  SetStrings(edit.add_tags, wire.mutable_add_tags());
  SetStrings(edit.remove_tags, wire.mutable_remove_tags());
  SetStrings(edit.add_labels, wire.mutable_add_labels());
  SetStrings(edit.remove_labels, wire.mutable_remove_labels());
  wire.mutable_set_numbers()->insert(edit.set_numbers.begin(), edit.set_numbers.end());
  SetStrings(edit.remove_numbers, wire.mutable_remove_numbers());
}

RecentEvent FromWire(const v1::RecentEvent& wire) {
  return {ItemOf(wire), FromWire(wire.time()), wire.placement(), wire.amount()};
}

void ToWire(const RecentEvent& event, v1::RecentEvent& wire) {
  SetItem(event.item, wire);
  ToWire(event.time, *wire.mutable_time());
  wire.set_placement(event.placement);
  wire.set_amount(event.amount);
}

PlacementRules FromWire(const v1::Placement& wire) {
  return {wire.name(), wire.count(), FromWire(wire.filter()), ItemsOf(wire.exclude()),
          FromWire(wire.rules())};
}

void ToWire(const PlacementRules& placement, v1::Placement& wire) {
  wire.set_name(placement.name);
  wire.set_count(Int32Of(placement.count));
  ToWire(placement.filter, *wire.mutable_filter());
  SetItems(placement.excluded, *wire.mutable_exclude());
  ToWire(placement.rules, *wire.mutable_rules());
}

User FromWire(const v1::User& wire) {
  return {UserOf(wire),
          wire.seen(),
          wire.passed(),
          wire.disliked(),
          {wire.tags().begin(), wire.tags().end()}};
}

void ToWire(const User& user, v1::User& wire) {
  SetUser(user.id, wire);
  wire.set_seen(user.seen);
  wire.set_passed(user.passed);
  wire.set_disliked(user.disliked);
  wire.mutable_tags()->Assign(user.tags.begin(), user.tags.end());
}

HistoryEntry FromWire(const v1::HistoryEntry& wire) {
  HistoryEntry entry = {ItemOf(wire),
                        static_cast<Reaction>(wire.reaction()),
                        wire.weight(),
                        TimeOf(wire),
                        StringsOf(wire.types()),
                        wire.from_list()};
  for (const auto& [type, time] : wire.type_times()) entry.type_times[type] = FromWire(time);
  return entry;
}

void ToWire(const HistoryEntry& entry, v1::HistoryEntry& wire) {
  SetItem(entry.item, wire);
  wire.set_reaction(static_cast<v1::Reaction>(entry.reaction));
  wire.set_weight(entry.weight);
  if (entry.time) ToWire(*entry.time, *wire.mutable_time());
  wire.mutable_types()->Assign(entry.types.begin(), entry.types.end());
  wire.set_from_list(entry.from_list);
  for (const auto& [type, time] : entry.type_times)
    ToWire(time, (*wire.mutable_type_times())[type]);
}

absl::StatusOr<ItemFields> FieldsOf(const v1::SetItemsRequest& wire) {
  if (wire.fields().empty()) return ItemFields();
  ItemFields fields = {false, false, false, false, false, false};
  for (const int field : wire.fields()) {
    if (field == v1::ITEM_FIELD_UNSPECIFIED || !v1::ItemField_IsValid(field)) {
      return Invalid(
          "fields has {}: each must be ITEM_FIELD_TAGS, _HIDDEN, _EXPIRE_TIME, _TITLE, _NUMBERS or "
          "_LABELS",
          field);
    }
    fields.tags |= field == v1::ITEM_FIELD_TAGS;
    fields.hidden |= field == v1::ITEM_FIELD_HIDDEN;
    fields.expire_time |= field == v1::ITEM_FIELD_EXPIRE_TIME;
    if (field == v1::ITEM_FIELD_TITLE) fields.title = true;
    if (field == v1::ITEM_FIELD_NUMBERS) fields.numbers = true;
    if (field == v1::ITEM_FIELD_LABELS) fields.labels = true;
  }
  return fields;
}

void SetFields(ItemFields fields, v1::SetItemsRequest& wire) {
  if (fields.tags) wire.add_fields(v1::ITEM_FIELD_TAGS);
  if (fields.hidden) wire.add_fields(v1::ITEM_FIELD_HIDDEN);
  if (fields.expire_time) wire.add_fields(v1::ITEM_FIELD_EXPIRE_TIME);
  if (fields.has_title()) wire.add_fields(v1::ITEM_FIELD_TITLE);
  if (fields.has_numbers()) wire.add_fields(v1::ITEM_FIELD_NUMBERS);
  if (fields.has_labels()) wire.add_fields(v1::ITEM_FIELD_LABELS);
}

}  // namespace oteg
