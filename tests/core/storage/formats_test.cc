#include <cmath>

#include "oteg/snapshot.h"
#include "storage/file_header.h"
#include "storage/segment.h"
#include "storage/snapshot_file.h"
#include "support/checks.h"
#include "support/streams.h"

namespace oteg {
namespace {

constexpr Shape kShape = {3, 2, 2};

struct Segment {
  std::string bytes = EncodeSegmentHeader(5);
  std::vector<size_t> ends;  // Of the frames.

  Segment() {
    for (uint64_t frame = 0; frame < 3; ++frame) {
      const Change change = LearnEvents{LowRankStream(kShape, 40, frame)};
      bytes += EncodeFrame(bytes.size(), 5 + frame, std::array{&change});
      ends.push_back(bytes.size());
    }
  }
};

absl::StatusOr<size_t> CountRecords(std::string_view bytes) {
  size_t records = 0;
  OTEG_RETURN_IF_ERROR(ReadSegment(bytes, 5, [&](const Change& /*change*/, uint64_t /*revision*/) {
                         ++records;
                         return absl::OkStatus();
                       }).status());
  return records;
}

TEST(Segment, ATornOrZeroFilledTailIsNormal) {
  const Segment segment;
  for (size_t size = FileHeader::kSize; size <= segment.bytes.size(); ++size) {
    const size_t whole = std::ranges::count_if(segment.ends, [&](size_t e) { return e <= size; });
    const std::string torn = segment.bytes.substr(0, size);
    ASSERT_EQ(Must(CountRecords(torn)), whole) << size;
    ASSERT_EQ(Must(CountRecords(torn + std::string(4096, '\0'))), whole) << size;
  }
}

TEST(Segment, AnyFlippedBitIsReportedEvenInTheLastFrame) {
  Segment segment;
  for (size_t at = 0; at < segment.bytes.size(); ++at) {
    const auto bit = static_cast<char>(1 << at % 8);
    segment.bytes[at] = static_cast<char>(segment.bytes[at] ^ bit);
    ASSERT_TRUE(Fails(CountRecords(segment.bytes), Code::kDataLoss, "")) << at;
    segment.bytes[at] = static_cast<char>(segment.bytes[at] ^ bit);
  }
}

TEST(Segment, AHoleInTheMiddleIsReported) {
  Segment segment;
  std::fill(&segment.bytes[segment.ends[0]], &segment.bytes[segment.ends[1]], '\0');
  EXPECT_TRUE(Fails(CountRecords(segment.bytes), Code::kDataLoss, "revision 6"));
}

TEST(Snapshot, AnyDamageIsDetected) {
  for (const ModelConfig& config : EveryEngine(kShape)) {
    Model model = Must(Model::Create(config));
    Must(model.Learn(LowRankStream(kShape, 20, 1)));
    const std::string sound = EncodeSnapshot(model);
    for (size_t at = 0; at < sound.size(); ++at) {
      std::string flipped = sound;
      flipped[at] = static_cast<char>(flipped[at] ^ 1 << at % 8);
      ASSERT_TRUE(Fails(DecodeSnapshot(flipped, 1 << 20), Code::kDataLoss, "")) << at;
      ASSERT_TRUE(Fails(DecodeSnapshot(sound.substr(0, at)), Code::kDataLoss, "")) << at;
    }
  }
}

// With no checksum to stop it, as in a forged backup.
TEST(Snapshot, ARankingModelThatLoadsIsSafeToUse) {
  Model model =
      Must(Model::Create({.d = 2, .ids = IdKind::kIndex, .loss = Loss::kRanking, .max_users = 4}));
  Must(model.Learn(LowRankStream({4, 20, 2}, 150, 1)));
  Must(model.SetItems(std::array{Item{2, {"a", "b"}}, Item{3, {"b"}, true, absl::UnixEpoch()}}));
  Must(model.SetUsers(std::array{User{.id = 1, .tags = {"a"}}}));
  Must(model.SetItems(std::array{Item{.id = 4, .title = "Tea", .numbers = {{"price", 2}}}}));
  const RecommendQuery query = {
      .user = 1, .slice = 0, .count = 3, .recent = {2}, .explain = true, .placement = "home"};
  const auto show = [&](Model& to) {
    const ListReport report = ReportOf(to.Recommend(query).value_or(Recommendation()), 1);
    to.ReportLists({&report, 1}).IgnoreError();
    if (report.items.empty()) return;
    to.Learn(Event{.cell = {1, report.items[0], 0},
                   .time = absl::UnixEpoch(),
                   .type = "buy",
                   .list_id = report.list_id,
                   .amount = 1})
        .IgnoreError();
  };
  for (int round = 0; round < 20; ++round) show(model);
  Must(model.ForgetItem(5));
  Encoder out;
  model.Save(out);
  Random random(2);
  int loaded = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    std::string forged = out.bytes();
    // The networks' weights are most of the bytes, and lie between the rest.
    const int64_t at = random.Below(trial % 5 == 0 ? std::ssize(forged) : 30'000);
    forged[trial % 2 == 0 ? at : forged.size() - 1 - at] = static_cast<char>(random.Below(256));
    Decoder in(forged);
    absl::StatusOr<Model> result = Model::Load(in, 1 << 20);
    if (!result.ok()) continue;
    ++loaded;
    result->Learn(LowRankStream({5, 20, 2}, 10, 3)).IgnoreError();
    result->ForgetItem(3).IgnoreError();
    result->SimilarItems({2}).IgnoreError();
    show(*result);
    result->GetResults().IgnoreError();
    const auto list = result->Recommend(query);
    for (const ScoredItem& scored : list.value_or(Recommendation()).items) {
      ASSERT_TRUE(std::isfinite(scored.value)) << trial;
    }
  }
  EXPECT_GT(loaded, 100);
  EXPECT_LT(loaded, 2900);
}

TEST(Snapshot, ANewerFormatIsToldFromDamage) {
  std::string bytes = EncodeSnapshot(Must(Model::Create({})));
  bytes.replace(0, FileHeader::kSize,
                FileHeader{.version = FileHeader::kVersion + 1}.Encode(kSnapshotMagic));
  EXPECT_TRUE(Fails(DecodeSnapshot(bytes), Code::kFailedPrecondition, "upgrade oteg"));
}

// The larger model's ids are indexed on another thread.
TEST(Snapshot, EveryIdIsFoundAgainAndNoneIsTakenTwice) {
  for (const int users : {20, 12'000}) {
    Model model = Must(Model::Create({}));
    const auto key = [](int user) { return fmt::format("user{:05}", user); };
    for (int user = 0; user < users; ++user) Must(model.Learn({{key(user), "item"}, {}, 1}));
    Encoder out;
    model.Save(out);
    Decoder sound(out.bytes());
    const Model loaded = Must(Model::Load(sound, Model::kNoMemoryLimit));
    for (int user = 0; user < users; ++user) {
      const Cell cell = {key(user), "item"};
      ASSERT_FALSE(Must(loaded.Predict(cell)).unknown_user);
      ASSERT_EQ(Must(loaded.Predict(cell)).value, Must(model.Predict(cell)).value);
    }
    out.bytes().replace(out.bytes().find(key(7)), key(7).size(), key(8));
    Decoder repeated(out.bytes());
    EXPECT_TRUE(Fails(Model::Load(repeated, Model::kNoMemoryLimit), Code::kDataLoss, "stored id"));
  }
}

TEST(Snapshot, GoesThroughAFile) {
  Model model = Must(Model::Create({.d = 2}));
  Must(model.Learn(WithKeys(LowRankStream({5000, 50, 2}, 20'000, 2))));
  const std::string path = fmt::format("{}oteg-{}.oteg", testing::TempDir(), getpid());
  Must(SaveModel(model, path));
  EXPECT_EQ(Fingerprint(Must(LoadModel(path))), Fingerprint(model));
  std::remove(path.c_str());
  EXPECT_TRUE(Fails(LoadModel(path), Code::kNotFound, path));
}

}  // namespace
}  // namespace oteg
