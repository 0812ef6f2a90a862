#include "storage/change.h"

#include "model/event_codec.h"
#include "oteg/limits.h"
#include "oteg/status.h"

namespace oteg {
namespace {

enum ChangeTag : uint8_t { kLearn = 1, kForget = 2, kChangeItems = 3, kForgetItem = 4 };

void Put(Encoder& out, const LearnEvents& learn) {
  out.Put(kLearn);
  out.PutVarint(learn.events.size());
  for (const Event& event : learn.events) PutEvent(out, event);
}

void Put(Encoder& out, const ForgetId& forget) {
  out.Put(kForget);
  PutId(out, forget.user);
}

void Put(Encoder& out, const ChangeItems& change) {
  out.Put(kChangeItems);
  const auto [tags, hidden, expire_time] = change.fields;
  for (const bool field : {tags, hidden, expire_time}) out.Put<uint8_t>(field);
  out.PutVarint(change.items.size());
  for (const Item& item : change.items) {
    PutId(out, item.id);
    out.PutVarint(item.tags.size());
    for (const std::string& tag : item.tags) out.PutString(tag);
    out.Put<uint8_t>(item.hidden);
    out.PutOptional(item.expire_time ? std::optional(absl::ToUnixMicros(*item.expire_time))
                                     : std::nullopt);
  }
}

void Put(Encoder& out, const ForgetItemId& forget) {
  out.Put(kForgetItem);
  PutId(out, forget.item);
}

ChangeItems GetChangeItems(Decoder& in) {
  const auto flag = [&] { return in.Get<uint8_t>() != 0; };
  ChangeItems change = {.fields = {flag(), flag(), flag()}};
  const size_t count = in.GetCount(1);
  in.Require(count <= kMaxBatchSize, "a record has too many items");
  while (change.items.size() < count && in.ok()) {
    Item& item = change.items.emplace_back(Item{GetId(in)});
    const size_t tags = in.GetCount(1);
    in.Require(tags <= kMaxTags, "an item has too many tags");
    while (item.tags.size() < tags && in.ok()) item.tags.push_back(in.GetString());
    item.hidden = flag();
    if (const auto micros = in.GetOptional<int64_t>())
      item.expire_time = absl::FromUnixMicros(*micros);
  }
  return change;
}

}  // namespace

void PutChange(Encoder& out, const Change& change) {
  std::visit([&](const auto& each) { Put(out, each); }, change);
}

Change GetChange(Decoder& in) {
  const auto tag = in.Get<ChangeTag>();
  if (tag == kForget) return ForgetId{GetId(in)};
  if (tag == kChangeItems) return GetChangeItems(in);
  if (tag == kForgetItem) return ForgetItemId{GetId(in)};
  in.Require(tag == kLearn, "a record is of an unknown kind");
  const size_t count = in.GetCount(1);
  LearnEvents learn;
  if (in.Require(count <= kMaxBatchSize, "a record has too many events"))
    learn.events.reserve(count);
  while (learn.events.size() < count && in.ok()) learn.events.push_back(GetEvent(in));
  return learn;
}

absl::StatusOr<std::vector<FeedbackResult>> ApplyChange(Model& model, const Change& change,
                                                        const Model::Preview& preview,
                                                        const Patience& between) {
  if (const auto* learn = std::get_if<LearnEvents>(&change))
    return model.Learn(learn->events, preview, between);
  if (const auto* set = std::get_if<ChangeItems>(&change)) {
    OTEG_RETURN_IF_ERROR(model.SetItems(set->items, set->fields, between));
  } else if (const auto* forget = std::get_if<ForgetItemId>(&change)) {
    OTEG_RETURN_IF_ERROR(model.ForgetItem(forget->item, between));
  } else {
    OTEG_RETURN_IF_ERROR(model.ForgetUser(std::get<ForgetId>(change).user));
  }
  return std::vector<FeedbackResult>();
}

}  // namespace oteg
