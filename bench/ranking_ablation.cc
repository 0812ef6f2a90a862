// What each part of a ranking model adds, on real logs: NDCG at 10 with that part left out, and how
// often each source of candidates offers the item that was taken.
#include <cmath>

#include "click_log.h"
#include "learner/ranking/candidates/sources.h"
#include "learner/ranking/ranking_learner.h"
#include "measure.h"
#include "model/model_state.h"

namespace oteg {
namespace {

constexpr size_t kEventsInTest = 10;

struct Variant {
  std::string_view name;
  std::vector<Column> columns;
  bool hidden_layer = false;
  // Takes something out of the log, and says whether it was there.
  bool (*withhold)(ClickLog&) = [](ClickLog&) { return true; };
};

template <typename Value>
bool Clear(Value& value) {
  return std::exchange(value, {}) != Value{};
}

template <auto Field>
bool WithholdFromEvents(ClickLog& log) {
  bool any = false;
  for (Event& event : log.events) any |= Clear(event.*Field);
  return any;
}

template <auto Field>
bool WithholdFromItems(ClickLog& log) {
  bool any = false;
  for (auto& [id, item] : log.items) any |= Clear(item.*Field);
  return any;
}

bool WithholdSlices(ClickLog& log) {
  for (Event& event : log.events) event.cell.slice = int64_t{0};
  return std::exchange(log.slices, 1) > 1;
}

bool WithholdSegments(ClickLog& log) {
  const bool had_users = !std::exchange(log.users, {}).empty();
  return WithholdFromEvents<&Event::tags>(log) || had_users;
}

// Every tenth event is asked for before it is learnt, and shown to `inspect`.
double NdcgOn(ClickLog log, const Variant& variant,
              absl::FunctionRef<void(const RankingLearner&, const Event&)> inspect) {
  Model model =
      Must(Model::Create({.d = log.slices, .ids = IdKind::kIndex, .loss = Loss::kRanking}));
  auto& learner = dynamic_cast<RankingLearner&>(ModelInternals::LearnerOf(model));
  Ablation ablation = {.hidden_layer = variant.hidden_layer};
  for (const Column column : variant.columns) ablation.columns.set(column);
  learner.Ablate(ablation);

  double gain = 0;
  for (const Event& event : log.events) {
    log.DescribeUser(event, model);
    if ((model.step() + 1) % kEventsInTest == 0) {
      const RecommendQuery query = {.user = event.cell.user,
                                    .slice = event.cell.slice,
                                    .time = event.time,
                                    .tags = event.tags};
      const std::vector<ScoredItem> list = Must(model.Recommend(query)).items;
      const auto found = std::ranges::find(list, event.cell.item, &ScoredItem::item);
      if (found != list.end()) gain += 1 / std::log2(found - list.begin() + 2);
      inspect(learner, event);
    }
    log.DescribeItem(event, model);
    Must(model.Learn(event));
  }
  return gain * kEventsInTest / static_cast<double>(log.events.size());
}

// Of the events on items that the model knew.
class Recall {
 public:
  void Count(const FeatureStore& store, const Event& event) {
    const uint32_t item = store.axes.items.Find(event.cell.item);
    if (item == kNoSlot) return;
    const FeatureExtractor extractor(
        store, {store.axes.users.Find(event.cell.user),
                static_cast<uint32_t>(std::get<int64_t>(event.cell.slice)),
                event.time ? absl::ToUnixSeconds(*event.time) : kNoTime, event.tags});
    const Search search = {.all_items = true};
    std::vector<std::string_view> finders;
    for (const CandidateSource& source : CandidateSources()) {
      CandidateSet candidates(store.axes.catalog, search);
      source.offer(extractor, candidates);
      if (std::ranges::count(candidates.Take(), item) > 0) finders.push_back(source.name);
    }
    for (const std::string_view name : finders) ++found_[name];
    if (finders.size() == 1) ++alone_[finders[0]];
    by_any_ += finders.empty() ? 0 : 1;
    ++events_;
  }

  void Print() {
    fmt::print("  recall {:.3f} by any source\n", by_any_ / events_);
    for (const CandidateSource& source : CandidateSources()) {
      fmt::print("  recall {:.3f} by {}, and {:.3f} by it alone\n", found_[source.name] / events_,
                 source.name, alone_[source.name] / events_);
    }
  }

 private:
  double events_ = 0;
  double by_any_ = 0;
  std::map<std::string_view, double> found_;
  std::map<std::string_view, double> alone_;
};

}  // namespace

void BenchAblation(std::span<const std::string> words) {
  const std::vector<Variant> variants = {
      {"co-occurrence",
       {kNextToLast, kNextToFew, kNextToAll, kWithLast, kWithFew, kWithAll, kVoters, kStrongestVote,
        kOrderWithLast, kLatelyNextToFew, kLatelyNextToAll}},
      {"recent-links", {kLatelyNextToFew, kLatelyNextToAll}},
      {.name = "hidden-layer", .hidden_layer = true},
      {"sequence-factors", {kSequence, kLikeRecent, kLikeLast}},
      {"tensor", {kTensor}},
      {.name = "slices", .withhold = WithholdSlices},
      {.name = "times", .withhold = WithholdFromEvents<&Event::time>},
      {.name = "types", .withhold = WithholdFromEvents<&Event::type>},
      {.name = "segments", .withhold = WithholdSegments},
      {.name = "item-tags", .withhold = WithholdFromItems<&Item::tags>},
      {.name = "titles", .withhold = WithholdFromItems<&Item::title>},
      {.name = "numbers", .withhold = WithholdFromItems<&Item::numbers>}};
  const auto is_log = [](const std::string& word) { return word.ends_with(".csv"); };
  const bool all_variants = std::ranges::all_of(words, is_log);
  for (const std::string& path : words) {
    if (!is_log(path)) continue;
    const ClickLog log(path.substr(0, path.rfind('.')));
    Recall recall;
    const double whole = NdcgOn(log, {}, [&](const RankingLearner& learner, const Event& event) {
      recall.Count(learner.store(), event);
    });
    fmt::print("{}: NDCG {:.4f}\n", path, whole);
    recall.Print();
    for (const Variant& variant : variants) {
      if (!all_variants && std::ranges::count(words, variant.name) == 0) continue;
      ClickLog lesser = log;
      if (!variant.withhold(lesser)) continue;
      const double ndcg = NdcgOn(std::move(lesser), variant, [](const auto&, const auto&) {});
      fmt::print("  {:.3f} of that with no {}\n", ndcg / whole, variant.name);
    }
    std::fflush(stdout);
  }
}

}  // namespace oteg
