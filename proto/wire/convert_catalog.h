// As convert.h, for CatalogService.
#pragma once

#include "oteg/v1/catalog_service.pb.h"
#include "wire/convert.h"

namespace oteg {

Item FromWire(const v1::Item& wire);
User FromWire(const v1::User& wire);
HistoryEntry FromWire(const v1::HistoryEntry& wire);
ItemEdit FromWire(const v1::ItemEdit& wire);
RecentEvent FromWire(const v1::RecentEvent& wire);
PlacementRules FromWire(const v1::Placement& wire);
// Core's type cannot stand for an unknown field, so this refuses one.
absl::StatusOr<ItemFields> FieldsOf(const v1::SetItemsRequest& wire);

void ToWire(const Item& item, v1::Item& wire);
void ToWire(const User& user, v1::User& wire);
void ToWire(const HistoryEntry& entry, v1::HistoryEntry& wire);
void ToWire(const ItemEdit& edit, v1::ItemEdit& wire);
void ToWire(const RecentEvent& event, v1::RecentEvent& wire);
void ToWire(const PlacementRules& placement, v1::Placement& wire);
void SetFields(ItemFields fields, v1::SetItemsRequest& wire);

}  // namespace oteg
