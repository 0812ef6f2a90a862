// Public names that have newer ones. A program that uses them must go on working.
#include <gtest/gtest.h>

#include "oteg/model.h"
#include "oteg/patience.h"

namespace oteg {
namespace {

TEST(ReleasedNames, StillLearnABatch) {
  Model model = Model::Create({}).value();
  const Item item = {"tea"};
  const Growth growth = model.CheckItems({&item, 1}).value();
  EXPECT_TRUE(growth.adds_ids);

  std::vector<Event> events = {{.cell = {"ann", "tea"}, .value = 4}};
  const Model::Preview preview = model.Prepare(events).value();
  const Patience patience = [] { return absl::OkStatus(); };
  EXPECT_EQ(model.Learn(events, preview, patience).value().at(0).step, 1);
}

}  // namespace
}  // namespace oteg
