#include "axis/eviction_order.h"

namespace oteg {

void EvictionOrder::Load(Decoder& in, const IdTable& ids, int format) {
  constexpr std::string_view kProblem = "the users' order is invalid";
  // The table may still be being indexed, and has no size until then.
  size_t left = 0;
  for (uint32_t slot = 0; slot < ids.slots(); ++slot) left += ids.InUse(slot) ? 1 : 0;
  for (const bool established : {false, true}) {
    size_t count = established ? left : 0;
    if (format > 2) count = in.GetCount(sizeof(uint32_t));
    for (; count > 0; --count, --left) {
      const auto slot = in.Get<uint32_t>();
      const bool valid = slot < ids.slots() && ids.InUse(slot) && !passers_by_.Holds(slot) &&
                         !established_.Holds(slot);
      if (!in.Require(valid, kProblem)) return;
      Touch(slot, established);
    }
  }
  in.Require(left == 0, kProblem);
  if (!ids.fixed()) slots_ = ids.slots();
}

}  // namespace oteg
