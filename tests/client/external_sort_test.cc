#include "files/external_sort.h"

#include <random>

#include "support/checks.h"

namespace oteg {
namespace {

TEST(ExternalSort, EqualsASortInMemoryWhateverRoomItHas) {
  std::mt19937_64 random(1);  // NOLINT(cert-msc*)
  std::vector<std::pair<ExternalSort::Key, std::string>> records;
  for (uint64_t at = 0; at < 5000; ++at) {
    const size_t padding = at % 500 == 0 ? 20'000 : random() % 40;
    records.push_back({{0, static_cast<int64_t>(random() % 100) - 50, random() % 3, at},
                       at % 7 == 0 ? "" : std::to_string(at) + std::string(padding, 'x')});
  }
  auto expected = records;
  std::ranges::sort(expected);
  for (const size_t memory_bytes :
       {size_t{3000}, size_t{50'000}, ExternalSort::kUsualMemoryBytes}) {
    ExternalSort sort(memory_bytes);
    for (const auto& [key, record] : records) Must(sort.Add(key, record));
    for (int pass = 0; pass < 2; ++pass) {
      Must(sort.Rewind());
      std::string_view record;
      for (const auto& each : expected) {
        ASSERT_TRUE(Must(sort.Next(record)));
        ASSERT_EQ(record, each.second) << memory_bytes;
      }
      EXPECT_FALSE(Must(sort.Next(record)));
    }
  }
}

}  // namespace
}  // namespace oteg
