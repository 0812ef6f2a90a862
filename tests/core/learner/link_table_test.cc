#include "learner/ranking/features/link_table.h"

#include "support/checks.h"
#include "support/streams.h"

namespace oteg {
namespace {

TEST(LinkTable, HoldsInItsSlabsWhatListsOfTheirOwnWould) {
  constexpr uint32_t kLinked = 70'000;  // Enough for the table to use slabs.
  const ModelConfig config;
  const IdTable items(IdTable::kItems, IdKind::kIndex, kLinked, true);
  const ItemCatalog catalog;
  const UserTags user_tags;
  const Axes axes = {config, items, items, catalog, user_tags};
  LinkTable table(axes, 1);
  table.Grow();
  std::vector<TopItems> plain(kLinked);
  Random random(1);
  for (int change = 0; change < 400'000; ++change) {
    const auto item = static_cast<uint32_t>(random.Below(kLinked));
    if (random.Uniform() < 0.02) {
      table.Clear(item);
      plain[item] = {};
      continue;
    }
    const auto other = static_cast<uint32_t>(random.Below(kLinked));
    table.Add(item, other, {1, 2});
    plain[item].Add(other, {1, 2}, 1);
  }
  Encoder expected;
  for (const TopItems& list : plain) list.Save(expected);
  LinkTable loaded(axes, 1);
  loaded.Grow();
  Decoder in(expected.bytes());
  loaded.Load(in);
  for (const LinkTable* each : {&table, &loaded}) {
    Encoder found;
    each->Save(found);
    EXPECT_TRUE(found.bytes() == expected.bytes());
    EXPECT_EQ(each->MemoryBytes(), table.MemoryBytes());
    int in_slabs = 0;
    for (uint32_t item = 0; item < kLinked; ++item) in_slabs += (*each)[item].lent_room() ? 1 : 0;
    EXPECT_GT(in_slabs, 10'000);
  }
}

}  // namespace
}  // namespace oteg
