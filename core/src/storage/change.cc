#include "storage/change.h"

#include "base/fields.h"
#include "model/event_codec.h"
#include "model/model_state.h"
#include "oteg/limits.h"
#include "oteg/status.h"

namespace oteg {
namespace {

enum ChangeTag : uint8_t {
  kFormat2Learn = 1,
  kForget = 2,
  kFormat2Items = 3,
  kForgetItem = 4,
  kLearn = 5,
  kChangeItems = 6,
  kChangeUsers = 7,
  kShownLists = 8,
};
// A record has just the fields that it changes.
enum ItemChangeField : uint8_t { kNewTags = 1, kNewHidden, kNewExpiry, kNewTitle, kNewNumbers };
enum ReportField : uint8_t { kShownItems = 1, kShownTime };

void PutList(Encoder& out, ChangeTag tag, const auto& entries, const auto& put) {
  out.Put(tag);
  out.PutVarint(entries.size());
  for (const auto& entry : entries) put(out, entry);
}

template <typename Entry>
std::vector<Entry> GetList(Decoder& in, const auto& get) {
  std::vector<Entry> entries;
  const size_t count = in.GetCount(1);
  if (in.Require(count <= kMaxBatchSize, "a record has too many entries")) entries.reserve(count);
  while (entries.size() < count && in.ok()) entries.push_back(get(in));
  return entries;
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
  if (changed.has_numbers()) {
    fields.Field(kNewNumbers).PutVarint(item.numbers.size());
    for (const auto& [name, value] : item.numbers) {
      out.PutString(name);
      out.Put(value);
    }
  }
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
  if (has(kNewNumbers, changed.numbers)) {
    for (size_t count = in.GetCount(1); count > 0 && in.ok(); --count) {
      const std::string name = in.GetString();
      item.numbers[name] = in.Get<double>();
    }
  }
  fields.End();
  return item;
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
  fields.Field(kShownItems).PutVarint(report.items.size());
  for (const Id& item : report.items) PutId(out, item);
  if (report.time) fields.Field(kShownTime).Put(absl::ToUnixMicros(*report.time));
  fields.End();
}

ListReport GetReport(Decoder& in) {
  ListReport report = {in.GetString(), GetId(in)};
  FieldReader fields(in);
  if (fields.Require(kShownItems)) report.items = GetList<Id>(in, GetId);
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

}  // namespace

void PutChange(Encoder& out, const Change& change) {
  std::visit([&](const auto& each) { Put(out, each); }, change);
}

Change GetChange(Decoder& in) {
  const auto flag = [&] { return in.Get<uint8_t>() != 0; };
  ItemFields fields;
  switch (in.Get<ChangeTag>()) {
    case kFormat2Learn:
      return LearnEvents{GetList<Event>(in, GetFormat2Event), true};
    case kForget:
      return ForgetId{GetId(in)};
    case kFormat2Items:
      fields = {flag(), flag(), flag(), false, false};
      return ChangeItems{GetList<Item>(in, GetFormat2Item), fields};
    case kForgetItem:
      return ForgetItemId{GetId(in)};
    case kLearn:
      return LearnEvents{GetList<Event>(in, GetEvent)};
    case kChangeItems:
      return ChangeItems{GetList<Item>(in, [&](Decoder& from) { return GetItem(from, fields); }),
                         fields};
    case kChangeUsers:
      return ChangeUsers{GetList<User>(in, GetUser)};
    case kShownLists:
      return ShownLists{GetList<ListReport>(in, GetReport)};
  }
  in.Require(false, "a record is of an unknown kind");
  return {};
}

absl::StatusOr<std::vector<FeedbackResult>> ApplyChange(Model& model, const Change& change,
                                                        const Model::Preview& preview,
                                                        const Patience& between) {
  if (const auto* learn = std::get_if<LearnEvents>(&change)) {
    return learn->from_format_2 ? ModelInternals::Replay(model, learn->events, between)
                                : model.Learn(learn->events, preview, between);
  }
  if (const auto* shown = std::get_if<ShownLists>(&change)) {
    OTEG_ASSIGN_OR_RETURN(const std::vector<bool> duplicates,
                          model.ReportLists(shown->reports, between));
    std::vector<FeedbackResult> results(duplicates.size());
    for (size_t at = 0; at < results.size(); ++at) results[at].duplicate = duplicates[at];
    return results;
  }
  if (const auto* set = std::get_if<ChangeItems>(&change)) {
    OTEG_RETURN_IF_ERROR(model.SetItems(set->items, set->fields, between));
  } else if (const auto* describe = std::get_if<ChangeUsers>(&change)) {
    OTEG_RETURN_IF_ERROR(model.SetUsers(describe->users, between));
  } else if (const auto* forget = std::get_if<ForgetItemId>(&change)) {
    OTEG_RETURN_IF_ERROR(model.ForgetItem(forget->item, between));
  } else {
    OTEG_RETURN_IF_ERROR(model.ForgetUser(std::get<ForgetId>(change).user));
  }
  return std::vector<FeedbackResult>();
}

}  // namespace oteg
