#include "model/request_window.h"

#include <gtest/gtest.h>

namespace oteg {
namespace {

// Its entries fill more than one chunk, and it has gone round once.
TEST(RequestWindow, ALargeOneHoldsJustItsLatestIdsAndStaysWithinItsEstimates) {
  constexpr uint64_t kCapacity = 600'000;
  constexpr uint64_t kAdded = 700'000;
  RequestWindow window(kCapacity);
  for (uint64_t id = 0; id < kAdded;) {
    const size_t most = window.MemoryBytes() + window.GrowthOver(1000);
    for (int count = 0; count < 1000; ++count, ++id) window.Add({id, id + 1});
    ASSERT_LE(window.MemoryBytes(), most) << id;
  }
  EXPECT_EQ(window.GrowthOver(kCapacity), 0);

  Encoder out;
  window.Save(out);
  Decoder in(out.bytes());
  RequestWindow loaded(kCapacity);
  loaded.Load(in);
  ASSERT_TRUE(in.ok());
  for (RequestWindow* each : {&window, &loaded}) {
    each->Add({kAdded, kAdded + 1});
    for (uint64_t id = 0; id <= kAdded; ++id) {
      const RequestWindow::Entry* entry = each->Find(id);
      ASSERT_EQ(entry != nullptr ? entry->content_hash : 0, id > kAdded - kCapacity ? id + 1 : 0);
    }
  }
}

}  // namespace
}  // namespace oteg
