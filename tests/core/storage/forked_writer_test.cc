#include "storage/forked_writer.h"

#include <unistd.h>

#include <csignal>

#include "oteg/status.h"
#include "support/checks.h"

namespace oteg {
namespace {

absl::Status AfterWritingSome(absl::FunctionRef<void()> mishap) {
  MemoryBudget budget(1 << 30);
  const auto write = [&](ByteSink sink) {
    OTEG_RETURN_IF_ERROR(sink("some"));
    mishap();
    return absl::OkStatus();
  };
  return Must(WriteInChild(write, budget, std::chrono::seconds(2))).ReadAll().status();
}

TEST(ForkedWriter, SaysHowItsChildEnded) {
  EXPECT_TRUE(AfterWritingSome([] {}).ok());
  EXPECT_TRUE(Fails(AfterWritingSome([] { raise(SIGSTOP); }), Code::kAborted, "wrote nothing for"));
  EXPECT_TRUE(Fails(AfterWritingSome([] { raise(SIGKILL); }), Code::kAborted, "from outside"));
  EXPECT_TRUE(Fails(AfterWritingSome([] { raise(SIGALRM); }), Code::kAborted,
                    "ended by signal " + std::to_string(SIGALRM)));
}

}  // namespace
}  // namespace oteg
