// Between the API's messages and core's types. Nothing is validated here: a malformed field
// becomes a value that core refuses, by name.
#pragma once

#include <algorithm>
#include <string>

#include "oteg/registry.h"
#include "oteg/v1/model.pb.h"
#include "oteg/v1/prediction_service.pb.h"

namespace oteg {

// For any message with the oneof {i, user}, or {j, item}.
template <typename Message>
Id UserOf(const Message& message) {
  if (message.has_i()) return message.i();
  return message.has_user() ? Id(message.user()) : Id();
}
template <typename Message>
Id ItemOf(const Message& message) {
  if (message.has_j()) return message.j();
  return message.has_item() ? Id(message.item()) : Id();
}
template <typename Message>
void SetUser(const Id& id, Message& message) {
  if (const auto* index = std::get_if<int64_t>(&id)) message.set_i(*index);
  if (const auto* key = std::get_if<std::string>(&id)) message.set_user(*key);
}
template <typename Message>
void SetItem(const Id& id, Message& message) {
  if (const auto* index = std::get_if<int64_t>(&id)) message.set_j(*index);
  if (const auto* key = std::get_if<std::string>(&id)) message.set_item(*key);
}

template <typename Value, typename Message>
std::vector<Value> AllFromWire(const google::protobuf::RepeatedPtrField<Message>& messages,
                               std::type_identity_t<Value (*)(const Message&)> convert) {
  std::vector<Value> values;
  values.reserve(messages.size());
  for (const Message& message : messages) values.push_back(convert(message));
  return values;
}

template <typename Values, typename Message>
void AllToWire(const Values& values, google::protobuf::RepeatedPtrField<Message>& messages) {
  for (const auto& value : values) ToWire(value, *messages.Add());
}

template <typename T>
std::optional<T> If(bool present, T value) {
  return present ? std::optional(value) : std::nullopt;
}

// An unknown number stays unknown, rather than wrapping round to a known one.
template <typename Enum>
Enum EnumOf(int number) {
  return static_cast<Enum>(number < 0 || number > UINT8_MAX ? UINT8_MAX : number);
}

// Likewise, a number that is out of range stays so.
inline int32_t Int32Of(int64_t number) {
  return static_cast<int32_t>(std::clamp<int64_t>(number, INT32_MIN, INT32_MAX));
}

using WireStrings = google::protobuf::RepeatedPtrField<std::string>;
inline std::vector<std::string> StringsOf(const WireStrings& wire) {
  return {wire.begin(), wire.end()};
}
inline void SetStrings(const std::vector<std::string>& strings, WireStrings* wire) {
  wire->Assign(strings.begin(), strings.end());
}

using WireItems = google::protobuf::RepeatedPtrField<v1::ItemId>;
inline std::vector<Id> ItemsOf(const WireItems& wire) { return AllFromWire<Id>(wire, ItemOf); }
inline void SetItems(const std::vector<Id>& items, WireItems& wire) {
  for (const Id& item : items) SetItem(item, *wire.Add());
}

absl::Time FromWire(const google::protobuf::Timestamp& wire);
// For any message with a `time`.
template <typename Message>
std::optional<absl::Time> TimeOf(const Message& message) {
  return message.has_time() ? std::optional(FromWire(message.time())) : std::nullopt;
}
TagFilter FromWire(const v1::TagFilter& wire);
ListRules FromWire(const v1::ListRules& wire);
AudienceQuery FromWire(const v1::RecommendUsersRequest& wire);
ScoredUser FromWire(const v1::ScoredUser& wire);
UserList FromWire(const v1::UserList& wire);
SimilarQuery FromWire(const v1::SimilarItemsRequest& wire);
Similars FromWire(const v1::SimilarItemsResponse& wire);
Cell FromWire(const v1::Cell& wire);
Event FromWire(const v1::Event& wire);
RecommendQuery FromWire(const v1::RecommendRequest& wire);
Recommendation FromWire(const v1::RecommendResponse& wire);
ModelConfig FromWire(const v1::ModelConfig& wire);
SnapshotInfo FromWire(const v1::Snapshot& wire);
ModelInfo FromWire(const v1::Model& wire);

// `wire` is empty.
void ToWire(absl::Time time, google::protobuf::Timestamp& wire);
void ToWire(const TagFilter& filter, v1::TagFilter& wire);
void ToWire(const ListRules& rules, v1::ListRules& wire);
void ToWire(const AudienceQuery& query, v1::RecommendUsersRequest& wire);
void ToWire(const ScoredUser& user, v1::ScoredUser& wire);
void ToWire(const UserList& list, v1::UserList& wire);
void ToWire(const SimilarQuery& query, v1::SimilarItemsRequest& wire);
void ToWire(const Similars& similars, v1::SimilarItemsResponse& wire);
void ToWire(const Cell& cell, v1::Cell& wire);
void ToWire(const Event& event, v1::Event& wire);
void ToWire(const RecommendQuery& query, v1::RecommendRequest& wire);
void ToWire(const Recommendation& recommendation, v1::RecommendResponse& wire);
void ToWire(const ModelConfig& config, v1::ModelConfig& wire);
void ToWire(const SnapshotInfo& snapshot, v1::Snapshot& wire);
void ToWire(const ModelInfo& info, v1::Model& wire);

}  // namespace oteg
