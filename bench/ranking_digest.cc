// A hash of a ranking model's scores and lists over a seeded stream. Two builds that print the same
// hashes on one machine learn alike, which is how a change is shown to alter no result.
#include <bit>

#include "base/split_mix.h"
#include "measure.h"
#include "oteg/snapshot.h"

namespace oteg {
namespace {

class Digest {
 public:
  void Add(uint64_t word) { hash_ = SplitMix(hash_, word).Next(); }
  void Add(double score) { Add(std::bit_cast<uint64_t>(score)); }
  void Add(const std::vector<ScoredItem>& list) {
    for (const ScoredItem& scored : list) {
      Add(static_cast<uint64_t>(std::get<int64_t>(scored.item)));
      Add(scored.value);
      if (!scored.reasons) continue;
      Add(scored.reasons->led_by.size() + 4 * scored.reasons->tags.size());
      Add(static_cast<uint64_t>(scored.reasons->trending));
    }
  }
  uint64_t hash() const { return hash_; }

 private:
  uint64_t hash_ = 0;
};

Item RandomItem(int64_t item, Random& random) {
  return {item,
          {fmt::format("brand{}", item % 40), fmt::format("kind{}", random.Below(7))},
          random.Below(10) == 0};
}

}  // namespace

// Users, histories and neighbours are all evicted, and users and items are forgotten.
void BenchRankingDigest() {
  constexpr Shape kShape = {3000, 4000, 3};
  constexpr std::array kValues = {1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 5.0, 0.3, 0.0, 0.0, -1.0};
  Model model = Must(Model::Create({.d = kShape.d,
                                    .ids = IdKind::kIndex,
                                    .loss = Loss::kRanking,
                                    .history_length = 40,
                                    .max_users = 2800}));
  ClickStream clicks(kShape, 1);
  Random random(2);
  Digest digest;
  for (int round = 1; round <= 2000; ++round) {
    std::vector<Event> events = clicks.Next(100);
    for (Event& event : events) event.value = kValues[random.Below(kValues.size())];
    for (const FeedbackResult& result : Must(model.Learn(events))) digest.Add(result.prediction);

    const Cell cell = random.CellIn(kShape);
    Must(model.SetItems(std::array{RandomItem(random.Below(kShape.n), random)}));
    digest.Add(Must(model.Recommend({.user = cell.user, .slice = 0, .explain = true})).items);
    digest.Add(Must(model.Recommend({.slice = 1, .count = 600, .recent = {cell.item}})).items);
    digest.Add(Must(model.Recommend({.slice = 2, .explore = 0.2})).items);
    digest.Add(Must(model.SimilarItems({cell.item})).items);
    if (round % 4 == 0) Must(model.ForgetItem(cell.item));
    if (round % 7 == 0) Must(model.ForgetUser(cell.user));
    if (round % 500 != 0) continue;
    digest.Add(model.GetStatistics().recent_ranking->model.ndcg);
    fmt::print("ranking digest after {} events: {:016x}\n", model.step(), digest.hash());
    model = Must(DecodeSnapshot(EncodeSnapshot(model)));
  }
}

}  // namespace oteg
