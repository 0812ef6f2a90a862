#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  // Tests cause thousands of failures on purpose, and each would be logged.
  spdlog::set_level(spdlog::level::off);
  return RUN_ALL_TESTS();
}
