#include "storage/change.h"

#include "base/fields.h"
#include "model/event_codec.h"
#include "model/model_state.h"
#include "model/rule_codec.h"
#include "oteg/limits.h"
#include "oteg/status.h"

namespace oteg {
namespace {

enum ChangeTag : uint8_t {
  kFormat2Learn = 1,
  kForget = 2,
  kFormat2Items = 3,
  kFormat2ForgetItem = 4,
  kLearn = 5,
  kChangeItems = 6,
  kChangeUsers = 7,
  kShownLists = 8,
  kForgetItem = 9,
  kItemEdits = 10,
  kPlacementChanges = 11,
  kUserMerge = 12,
  kLiftedDislikes = 13,
};
// A record has just the fields that it changes.
enum ItemChangeField : uint8_t {
  kNewTags = 1,
  kNewHidden,
  kNewExpiry,
  kNewTitle,
  kNewNumbers,
  kNewLabels
};
enum EditField : uint8_t {
  kAddedTags = 1,
  kRemovedTags,
  kAddedLabels,
  kRemovedLabels,
  kSetNumbers,
  kRemovedNumbers
};
enum ReportField : uint8_t { kShownItems = 1, kShownTime };

void PutList(Encoder& out, ChangeTag tag, const auto& entries, const auto& put) {
  out.Put(tag);
  PutEach(out, entries, put);
}

auto GetList(Decoder& in, const auto& get) { return GetEach(in, kMaxBatchSize, get); }

void PutNamedNumbers(Encoder& out, const std::map<std::string, double>& numbers) {
  out.PutVarint(numbers.size());
  for (const auto& [name, value] : numbers) {
    out.PutString(name);
    out.Put(value);
  }
}

std::map<std::string, double> GetNamedNumbers(Decoder& in) {
  std::map<std::string, double> numbers;
  for (size_t count = in.GetCount(1); count > 0 && in.ok(); --count) {
    const std::string name = in.GetString();
    numbers[name] = in.Get<double>();
  }
  return numbers;
}

void PutExpiry(Encoder& out, std::optional<absl::Time> time) {
  out.PutOptional(time ? std::optional(absl::ToUnixMicros(*time)) : std::nullopt);
}

std::optional<absl::Time> GetExpiry(Decoder& in) {
  const auto micros = in.GetOptional<int64_t>();
  return micros ? std::optional(absl::FromUnixMicros(*micros)) : std::nullopt;
}

void PutItem(Encoder& out, const Item& item, ItemFields changed) {
  PutId(out, item.id);
  FieldWriter fields(out);
  if (changed.tags) PutStrings(fields.Field(kNewTags), item.tags);
  if (changed.hidden) fields.Field(kNewHidden).Put<uint8_t>(item.hidden);
  if (changed.expire_time) PutExpiry(fields.Field(kNewExpiry), item.expire_time);
  if (changed.has_title()) fields.Field(kNewTitle).PutString(item.title);
  if (changed.has_numbers()) PutNamedNumbers(fields.Field(kNewNumbers), item.numbers);
  if (changed.has_labels()) PutStrings(fields.Field(kNewLabels), item.labels);
  fields.End();
}

Item GetItem(Decoder& in, ItemFields& changed) {
  Item item = {GetId(in)};
  FieldReader fields(in);
  const auto has = [&](ItemChangeField field, auto& flag) {
    const bool found = fields.Has(field);
    flag = found;
    return found;
  };
  if (has(kNewTags, changed.tags)) item.tags = GetStrings(in, kMaxTags);
  if (has(kNewHidden, changed.hidden)) item.hidden = in.Get<uint8_t>() != 0;
  if (has(kNewExpiry, changed.expire_time)) item.expire_time = GetExpiry(in);
  if (has(kNewTitle, changed.title)) item.title = in.GetString();
  if (has(kNewNumbers, changed.numbers)) item.numbers = GetNamedNumbers(in);
  if (has(kNewLabels, changed.labels)) item.labels = GetStrings(in, kMaxTags);
  fields.End();
  return item;
}

void PutEdit(Encoder& out, const ItemEdit& edit) {
  PutId(out, edit.id);
  FieldWriter fields(out);
  const auto put = [&](EditField field, const std::vector<std::string>& names) {
    if (!names.empty()) PutStrings(fields.Field(field), names);
  };
  put(kAddedTags, edit.add_tags);
  put(kRemovedTags, edit.remove_tags);
  put(kAddedLabels, edit.add_labels);
  put(kRemovedLabels, edit.remove_labels);
  if (!edit.set_numbers.empty()) PutNamedNumbers(fields.Field(kSetNumbers), edit.set_numbers);
  put(kRemovedNumbers, edit.remove_numbers);
  fields.End();
}

ItemEdit GetEdit(Decoder& in) {
  ItemEdit edit = {GetId(in)};
  FieldReader fields(in);
  if (fields.Has(kAddedTags)) edit.add_tags = GetStrings(in, kMaxTags);
  if (fields.Has(kRemovedTags)) edit.remove_tags = GetStrings(in, kMaxTags);
  if (fields.Has(kAddedLabels)) edit.add_labels = GetStrings(in, kMaxTags);
  if (fields.Has(kRemovedLabels)) edit.remove_labels = GetStrings(in, kMaxTags);
  if (fields.Has(kSetNumbers)) edit.set_numbers = GetNamedNumbers(in);
  if (fields.Has(kRemovedNumbers)) edit.remove_numbers = GetStrings(in, kMaxNumbers);
  fields.End();
  return edit;
}

Item GetFormat2Item(Decoder& in) {
  return {GetId(in), GetStrings(in, kMaxTags), in.Get<uint8_t>() != 0, GetExpiry(in)};
}

void PutUser(Encoder& out, const User& user) {
  PutId(out, user.id);
  FieldWriter fields(out);
  PutStrings(fields.Field(kNewTags), user.tags);
  fields.End();
}

User GetUser(Decoder& in) {
  User user = {GetId(in)};
  FieldReader fields(in);
  if (fields.Require(kNewTags)) user.tags = GetStrings(in, kMaxContextTags);
  fields.End();
  return user;
}

void PutReport(Encoder& out, const ListReport& report) {
  out.PutString(report.list_id);
  PutId(out, report.user);
  FieldWriter fields(out);
  PutEach(fields.Field(kShownItems), report.items, PutId);
  if (report.time) fields.Field(kShownTime).Put(absl::ToUnixMicros(*report.time));
  fields.End();
}

ListReport GetReport(Decoder& in) {
  ListReport report = {in.GetString(), GetId(in)};
  FieldReader fields(in);
  if (fields.Require(kShownItems)) report.items = GetList(in, GetId);
  if (fields.Has(kShownTime)) report.time = absl::FromUnixMicros(in.Get<int64_t>());
  fields.End();
  return report;
}

void Put(Encoder& out, const ShownLists& shown) {
  PutList(out, kShownLists, shown.reports, PutReport);
}

void Put(Encoder& out, const LearnEvents& learn) { PutList(out, kLearn, learn.events, PutEvent); }

void Put(Encoder& out, const ChangeUsers& change) {
  PutList(out, kChangeUsers, change.users, PutUser);
}

void Put(Encoder& out, const ForgetId& forget) {
  out.Put(kForget);
  PutId(out, forget.user);
}

void Put(Encoder& out, const ChangeItems& change) {
  PutList(out, kChangeItems, change.items,
          [&](Encoder& to, const Item& item) { PutItem(to, item, change.fields); });
}

void Put(Encoder& out, const ForgetItemId& forget) {
  out.Put(kForgetItem);
  PutId(out, forget.item);
}

void Put(Encoder& out, const ItemEdits& change) { PutList(out, kItemEdits, change.edits, PutEdit); }

void Put(Encoder& out, const PlacementChanges& changes) {
  PutList(out, kPlacementChanges, changes.set, PutPlacement);
  PutStrings(out, changes.removed);
  out.Put<uint8_t>(changes.remove_others);
}

void Put(Encoder& out, const UserMerge& merge) {
  out.Put(kUserMerge);
  PutId(out, merge.visitor);
  PutId(out, merge.account);
}

void Put(Encoder& out, const LiftedDislikes& lifted) {
  out.Put(kLiftedDislikes);
  PutId(out, lifted.user);
  PutEach(out, lifted.items, PutId);
}

// These changes have no results.
absl::Status Make(Model& model, const ChangeItems& set, const Cancellation& between) {
  return set.from_format_2 ? ModelInternals::Replay(model, set.items, set.fields, between)
                           : model.SetItems(set.items, set.fields, between);
}
absl::Status Make(Model& model, const ForgetItemId& forget, const Cancellation& between) {
  return forget.from_format_2 ? ModelInternals::Replay(model, forget.item, between)
                              : model.ForgetItem(forget.item, between);
}
absl::Status Make(Model& model, const ItemEdits& change, const Cancellation& between) {
  return model.EditItems(change.edits, between);
}
absl::Status Make(Model& model, const ChangeUsers& change, const Cancellation& between) {
  return model.SetUsers(change.users, between);
}
absl::Status Make(Model& model, const ForgetId& forget, const Cancellation& /*between*/) {
  return model.ForgetUser(forget.user);
}
absl::Status Make(Model& model, const PlacementChanges& changes, const Cancellation& /*between*/) {
  return model.SetPlacements(changes);
}
absl::Status Make(Model& model, const UserMerge& merge, const Cancellation& /*between*/) {
  return model.MergeUsers(merge.visitor, merge.account);
}
absl::Status Make(Model& model, const LiftedDislikes& lifted, const Cancellation& /*between*/) {
  return model.ClearDislikes(lifted.user, lifted.items);
}

}  // namespace

void PutChange(Encoder& out, const Change& change) {
  std::visit([&](const auto& each) { Put(out, each); }, change);
}

Change GetChange(Decoder& in) {
  const auto flag = [&] { return in.Get<uint8_t>() != 0; };
  ItemFields fields;
  switch (in.Get<ChangeTag>()) {
    case kFormat2Learn:
      return LearnEvents{GetList(in, GetFormat2Event), true};
    case kForget:
      return ForgetId{GetId(in)};
    case kFormat2Items:
      fields = {flag(), flag(), flag(), false, false, false};
      return ChangeItems{GetList(in, GetFormat2Item), fields, true};
    case kFormat2ForgetItem:
      return ForgetItemId{GetId(in), true};
    case kForgetItem:
      return ForgetItemId{GetId(in)};
    case kLearn:
      return LearnEvents{GetList(in, GetEvent)};
    case kChangeItems:
      return ChangeItems{GetList(in, [&](Decoder& from) { return GetItem(from, fields); }), fields};
    case kChangeUsers:
      return ChangeUsers{GetList(in, GetUser)};
    case kShownLists:
      return ShownLists{GetList(in, GetReport)};
    case kItemEdits:
      return ItemEdits{GetList(in, GetEdit)};
    case kPlacementChanges:
      return PlacementChanges{GetEach(in, kMaxPlacements, GetPlacement),
                              GetStrings(in, kMaxBatchSize), flag()};
    case kUserMerge:
      return UserMerge{GetId(in), GetId(in)};
    case kLiftedDislikes:
      return LiftedDislikes{GetId(in), GetList(in, GetId)};
  }
  in.Require(false, "a record is of an unknown kind");
  return {};
}

absl::StatusOr<std::vector<FeedbackResult>> ApplyChange(Model& model, const Change& change,
                                                        const Model::PreparedBatch& prepared,
                                                        const Cancellation& between) {
  if (const auto* learn = std::get_if<LearnEvents>(&change)) {
    return learn->from_format_2 ? ModelInternals::Replay(model, learn->events, between)
                                : model.Learn(learn->events, prepared, between);
  }
  if (const auto* shown = std::get_if<ShownLists>(&change)) {
    OTEG_ASSIGN_OR_RETURN(const std::vector<bool> duplicates,
                          model.ReportLists(shown->reports, between));
    std::vector<FeedbackResult> results(duplicates.size());
    for (size_t at = 0; at < results.size(); ++at) results[at].duplicate = duplicates[at];
    return results;
  }
  const auto make = [&](const auto& each) {
    if constexpr (requires { Make(model, each, between); }) return Make(model, each, between);
    return absl::OkStatus();
  };
  OTEG_RETURN_IF_ERROR(std::visit(make, change));
  return std::vector<FeedbackResult>();
}

}  // namespace oteg
