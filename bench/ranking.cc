// A whole ranking model, with string keys and d = 7, beside the factored value model.
#include "measure.h"

namespace oteg {
namespace {

const ModelConfig kRanking = {.d = 7, .loss = Loss::kRanking};
constexpr size_t kEventsInRound = 50'000;

// A ranking model and a value model that are given the same cells.
class Rivals {
 public:
  explicit Rivals(Shape shape) : shape_(shape), clicks_(shape, 1) {}

  // Every item has a click, and then each user about `events_each`.
  void Warm(int64_t events_each) {
    std::vector<Event> events = clicks_.Next(shape_.n);
    for (int64_t j = 0; j < shape_.n; ++j) events[j].cell.item = j;
    Time(std::move(events));
    for (int64_t sent = 0; sent < events_each * shape_.m; sent += kEventsInRound) {
      Time(clicks_.Next(kEventsInRound));
    }
  }

  void ReportEvent() {
    std::vector<double> ours;
    std::vector<double> baseline;
    for (int round = 0; round < 7; ++round) {
      const Pair seconds = Time(clicks_.Next(kEventsInRound));
      ours.push_back(seconds.ours);
      baseline.push_back(seconds.baseline);
    }
    Report(fmt::format("ranking event, {} x {} / value event", shape_.m, shape_.n),
           TimeText(Median(ours)), TimeText(Median(baseline)), Median(ours) / Median(baseline),
           AtMost(40));
  }

  // Seconds for a top 10, over users that have not been asked for before.
  double TimeTopTen(const Model& model) {
    constexpr int kCalls = 20;
    return SecondsOf([&] {
             for (int call = 0; call < kCalls; ++call) {
               Must(model.Recommend({fmt::format("u{}", ++asked_ % shape_.m), 3}));
             }
           }) /
           kCalls;
  }

  Model ranking = Must(Model::Create(kRanking));
  Model values = Must(Model::Create({.d = 7, .learning_rule = 1}));  // The faster rule.

 private:
  Pair Time(std::vector<Event> events) {
    events = WithKeys(std::move(events));
    const double ours = TimeModel(ranking, events);
    for (Event& event : events) event.value = random_.Normal();
    return {ours, TimeModel(values, events)};
  }

  Shape shape_;
  ClickStream clicks_;
  Random random_{2};
  int64_t asked_ = 0;
};

}  // namespace

void BenchRanking() {
  constexpr int64_t kUsers = 50'000;
  constexpr int64_t kEventsEach = 30;
  Rivals small({kUsers, 10'000, 7});
  small.Warm(kEventsEach);
  small.ReportEvent();
  {
    Rivals medium({kUsers, 100'000, 7});
    medium.Warm(kEventsEach);
    medium.ReportEvent();
    const Pair seconds = Alternate(
        31, [&] { return medium.TimeTopTen(medium.ranking); },
        [&] { return medium.TimeTopTen(medium.values); });
    Report("ranking top 10 of 100,000 / the value model's scan", TimeText(seconds.ours),
           TimeText(seconds.baseline), seconds.ours / seconds.baseline, AtMost(0.25));
  }
  Rivals large({kUsers, 1'000'000, 7});
  large.Warm(kEventsEach);
  large.ReportEvent();
  const Pair seconds = Alternate(
      31, [&] { return large.TimeTopTen(large.ranking); },
      [&] { return small.TimeTopTen(small.ranking); });
  Report("ranking top 10 of 1,000,000 / of 10,000", TimeText(seconds.ours),
         TimeText(seconds.baseline), seconds.ours / seconds.baseline, AtMost(2));
}

}  // namespace oteg
