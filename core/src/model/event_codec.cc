#include "model/event_codec.h"

#include <xxhash.h>

#include <array>

#include "base/fields.h"
#include "base/split_mix.h"
#include "oteg/limits.h"
#include "results/list_id.h"

namespace oteg {
namespace {

enum EventField : uint8_t {
  kGradient = 1,
  kValue,
  kServed,
  kRequestId,
  kTime,
  kType,
  kTags,
  kListId,
  kAmount,
  kBookmark
};
enum EventFlag : uint8_t { kHasGradient = 1, kHasValue = 2, kHasServed = 4 };

uint8_t FlagsOf(const Event& event) {
  return (event.gradient ? kHasGradient : 0) | (event.value ? kHasValue : 0) |
         (event.served ? kHasServed : 0);
}

Cell GetCell(Decoder& in) { return {GetId(in), GetId(in), static_cast<int64_t>(in.GetVarint())}; }

}  // namespace

void PutEvent(Encoder& out, const Event& event) {
  PutId(out, event.cell.user);
  PutId(out, event.cell.item);
  out.PutVarint(std::get<int64_t>(event.cell.slice));
  FieldWriter fields(out);
  if (event.gradient) fields.Field(kGradient).Put(*event.gradient);
  if (event.value) fields.Field(kValue).Put(*event.value);
  if (event.served) fields.Field(kServed).Put(*event.served);
  if (!event.request_id.empty()) fields.Field(kRequestId).PutString(event.request_id);
  if (event.time) fields.Field(kTime).Put(absl::ToUnixMicros(*event.time));
  if (!event.type.empty()) fields.Field(kType).PutString(event.type);
  if (!event.tags.empty()) PutStrings(fields.Field(kTags), event.tags);
  if (!event.list_id.empty()) fields.Field(kListId).PutString(event.list_id);
  if (event.amount) fields.Field(kAmount).Put(*event.amount);
  if (event.bookmark) {
    fields.Field(kBookmark).PutString(event.bookmark->name);
    out.Put(event.bookmark->position);
  }
  fields.End();
}

Event GetEvent(Decoder& in) {
  Event event = {GetCell(in)};
  FieldReader fields(in);
  if (fields.Has(kGradient)) event.gradient = in.Get<double>();
  if (fields.Has(kValue)) event.value = in.Get<double>();
  if (fields.Has(kServed)) event.served = in.Get<double>();
  if (fields.Has(kRequestId)) event.request_id = in.GetString();
  if (fields.Has(kTime)) event.time = absl::FromUnixMicros(in.Get<int64_t>());
  if (fields.Has(kType)) event.type = in.GetString();
  if (fields.Has(kTags)) event.tags = GetStrings(in, kMaxContextTags);
  if (fields.Has(kListId)) event.list_id = in.GetString();
  if (fields.Has(kAmount)) event.amount = in.Get<double>();
  if (fields.Has(kBookmark)) event.bookmark = Bookmark{in.GetString(), in.Get<int64_t>()};
  fields.End();
  return event;
}

Event GetFormat2Event(Decoder& in) {
  Event event = {GetCell(in)};
  const auto flags = in.Get<uint8_t>();
  if ((flags & kHasGradient) != 0) event.gradient = in.Get<double>();
  if ((flags & kHasValue) != 0) event.value = in.Get<double>();
  if ((flags & kHasServed) != 0) event.served = in.Get<double>();
  in.Require(flags == FlagsOf(event), "an event has unknown fields");
  event.request_id = in.GetString();
  return event;
}

uint64_t ContentHash(const Event& event, uint32_t slice) {
  const std::array<uint64_t, 5> words = {
      HashOf(event.cell.user), HashOf(event.cell.item), uint64_t{slice} << 8 | FlagsOf(event),
      std::bit_cast<uint64_t>(event.gradient.value_or(event.value.value_or(0))),
      std::bit_cast<uint64_t>(event.served.value_or(0))};
  return XXH3_64bits(words.data(), sizeof words);
}

uint64_t WithContext(uint64_t content_hash, const Event& event) {
  if (!event.time && event.type.empty() && event.tags.empty()) return content_hash;
  const auto add = [&](uint64_t word) { content_hash = SplitMix(content_hash, word).Next(); };
  add(absl::ToUnixMicros(event.time.value_or(absl::InfinitePast())));
  add(HashOf(std::string_view(event.type)));
  // Tags are a set, which a retry may send in another order.
  uint64_t tags = 0;
  for (const std::string_view tag : event.tags) tags += HashOf(tag);
  add(tags);
  return content_hash;
}

uint64_t WithList(uint64_t content_hash, const Event& event) {
  if (!event.list_id.empty())
    content_hash = SplitMix(content_hash, ListId::Parse(event.list_id)->nonce).Next();
  return event.amount ? SplitMix(~content_hash, std::bit_cast<uint64_t>(*event.amount)).Next()
                      : content_hash;
}

}  // namespace oteg
