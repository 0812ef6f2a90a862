// A pass over a whole model lets readers in, and ends as it would have without them.
#include <cmath>
#include <set>

#include "support/checks.h"
#include "support/streams.h"

namespace oteg {
namespace {

constexpr Shape kManyUsers = {2000, 12, 2};

// Reads at every pause.
struct Reader {
  Cancellation Between() {
    return [this] {
      ++pauses;
      const int64_t user = pauses % kManyUsers.m;
      EXPECT_TRUE(std::isfinite(Must(model.Predict({user, 3, 1})).value));
      RecommendQuery query = {.user = user, .slice = 0, .count = 20};
      for (const auto& item : Must(model.Recommend(query)).items) listed.insert(item.item);
      return absl::OkStatus();
    };
  }

  const Model& model;
  int64_t pauses = 0;
  std::set<Id> listed;
};

TEST(Pauses, AFadeHasThem) {
  std::vector<Event> events = LowRankStream(kManyUsers, 60'000, 1);
  for (Event& event : std::span(events).subspan(40'000)) event.value = -*event.value;
  for (const int64_t rule : {1, 2}) {
    const ModelConfig config = {.d = 2, .ids = IdKind::kIndex, .learning_rule = rule};
    Model plain = Must(Model::Create(config));
    Must(plain.Learn(events));
    ASSERT_GT(plain.GetStatistics().changes_detected, 0);

    Model paused = Must(Model::Create(config));
    Reader reader = {paused};
    for (const Event& event : events) Must(paused.Learn({&event, 1}, {}, reader.Between()));
    EXPECT_GT(reader.pauses, kManyUsers.m / 64);
    EXPECT_EQ(Fingerprint(paused), Fingerprint(plain));
  }
}

TEST(Pauses, ARetryThatIsPreparedDuringAFadeIsLearntOnce) {
  std::vector<Event> events = LowRankStream(kManyUsers, 60'000, 1);
  for (Event& event : std::span(events).subspan(40'000)) event.value = -*event.value;
  Model model = Must(Model::Create({.d = 2, .ids = IdKind::kIndex}));
  int retries = 0;
  for (Event& event : events) {
    event.request_id = std::to_string(model.step());
    std::optional<Model::PreparedBatch> retry;
    Must(model.Learn({&event, 1}, {}, [&] {
      retry = Must(model.Prepare({&event, 1}));
      return absl::OkStatus();
    }));
    if (!retry) continue;
    ++retries;
    ASSERT_TRUE(Must(model.Learn({&event, 1}, *retry))[0].duplicate);
  }
  EXPECT_GT(model.GetStatistics().changes_detected, 0);
  EXPECT_GT(retries, 0);
  EXPECT_EQ(model.step(), events.size());
}

TEST(Pauses, ASweepHasThemAndNoReaderSeesTheItem) {
  for (const Loss loss : {Loss::kSquared, Loss::kRanking}) {
    const auto learnt = [&] {
      Model model =
          Must(Model::Create({.d = 2, .ids = IdKind::kIndex, .loss = loss, .history_length = 8}));
      Must(model.Learn(loss == Loss::kRanking ? ClickStream(kManyUsers, 1).Next(8000)
                                              : LowRankStream(kManyUsers, 8000, 1)));
      return model;
    };
    Model plain = learnt();
    Must(plain.ForgetItem(5));

    Model paused = learnt();
    Reader reader = {paused};
    Must(paused.ForgetItem(5, reader.Between()));
    EXPECT_GT(reader.pauses, kManyUsers.m / 100);
    EXPECT_TRUE(reader.listed.contains(4));
    EXPECT_FALSE(reader.listed.contains(5));
    EXPECT_EQ(Fingerprint(paused), Fingerprint(plain));

    Model interrupted = learnt();
    EXPECT_TRUE(Fails(interrupted.ForgetItem(5, [] { return absl::CancelledError("stop"); }),
                      Code::kCancelled, "stop"));
    EXPECT_EQ(Fingerprint(interrupted), Fingerprint(plain));
  }
}

}  // namespace
}  // namespace oteg
