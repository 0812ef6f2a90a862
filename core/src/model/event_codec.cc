#include "model/event_codec.h"

#include <xxhash.h>

#include <array>

namespace oteg {
namespace {

enum EventFlag : uint8_t { kHasGradient = 1, kHasValue = 2, kHasServed = 4 };

uint8_t FlagsOf(const Event& event) {
  return (event.gradient ? kHasGradient : 0) | (event.value ? kHasValue : 0) |
         (event.served ? kHasServed : 0);
}

}  // namespace

void PutEvent(Encoder& out, const Event& event) {
  PutId(out, event.cell.user);
  PutId(out, event.cell.item);
  out.PutVarint(std::get<int64_t>(event.cell.slice));
  out.Put(FlagsOf(event));
  for (const std::optional<double>& number : {event.gradient, event.value, event.served}) {
    if (number) out.Put(*number);
  }
  out.PutString(event.request_id);
}

Event GetEvent(Decoder& in) {
  Event event;
  event.cell.user = GetId(in);
  event.cell.item = GetId(in);
  event.cell.slice = static_cast<int64_t>(in.GetVarint());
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

}  // namespace oteg
