#include "storage/pace.h"
#include "storage/segment.h"
#include "storage/segment_writer.h"
#include "support/memory_registry.h"

namespace oteg {
namespace {

TEST(Pace, SyncsInSmallStepsOnlyWhileAJournalIsInUse) {
  std::string bytes;
  for (int at = 0; bytes.size() < (2 << 20); ++at) bytes += std::to_string(at);
  const auto syncs_when = [&](bool in_use) {
    MemoryFileSystem disk;
    int syncs = 0;
    const auto file = Must(PendingFile::Create(disk, "/file"));
    disk.SetHook([&](std::string_view operation, const std::string& /*path*/) {
      syncs += operation == "sync" ? 1 : 0;
      return absl::OkStatus();
    });
    Must(Pace([&] { return in_use; }).Append(*file, bytes));
    const int before_commit = syncs;
    Must(file->Commit());
    EXPECT_TRUE(Must(ReadFile(disk, "/file")) == bytes);
    return before_commit;
  };
  EXPECT_EQ(syncs_when(false), 2);
  EXPECT_EQ(syncs_when(true), 16);
}

TEST(SegmentWriter, SmallFramesOverwriteZerosThatGoWhenTheSegmentEnds) {
  MemoryFileSystem disk;
  Must(disk.MakeDirectory("/m"));
  SegmentWriter writer(disk, "/m", true);
  const std::string path = "/m/" + kSegmentName.Format(1);
  const Change change = LearnEvents{SomeEvents(1)};
  uint64_t written = Must(writer.Append(1, std::array{&change}));
  const uint64_t size = Must(FileSize(disk, path));
  written += Must(writer.Append(2, std::array{&change}));
  EXPECT_EQ(Must(FileSize(disk, path)), size);

  const SegmentEnd end = Must(ReadSegment(
      Must(ReadFile(disk, path)), 1, [](const Change&, uint64_t) { return absl::OkStatus(); }));
  EXPECT_EQ(end.next_revision, 3);
  EXPECT_EQ(end.intact_bytes, written);
  Must(writer.Rotate());
  EXPECT_EQ(Must(FileSize(disk, path)), written);
}

}  // namespace
}  // namespace oteg
