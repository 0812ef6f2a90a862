// What learning rule 2 costs, beside rule 1.
#include "measure.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// Each round has new events, since a cell that has been seen before costs less.
void CompareEvents(const std::string& name, Model& ours, Model& old, std::span<const Event> events,
                   int rounds, double most) {
  const size_t each = events.size() / rounds;
  size_t round = 0;
  const Pair seconds = Alternate(
      rounds, [&] { return TimeModel(ours, events.subspan(round * each, each)); },
      [&] { return TimeModel(old, events.subspan(round++ * each, each)); });
  Report(name + ": rule 2 / rule 1", TimeText(seconds.ours), TimeText(seconds.baseline),
         seconds.ours / seconds.baseline, AtMost(most));
}

void CompareFactored(Shape shape) {
  const std::vector<Event> events = WithKeys(LowRankStream(shape, 2'100'000, 1));
  const double before = ResidentBytes();
  Model ours = Populated(shape, 2);
  TimeModel(ours, std::span(events).first(700'000));
  const double bytes = ResidentBytes() - before;
  Model old = Populated(shape, 1);
  TimeModel(old, std::span(events).first(700'000));
  CompareEvents(fmt::format("factored event, {} x {}", shape.m, shape.n), ours, old,
                std::span(events).subspan(700'000), 7, 4);
  if (shape.m < 1'000'000) return;
  Report("resident memory, 1,000,000 x 100,000 x 7", HumanBytes(bytes), "1.5 GiB", bytes / 0x1.8p30,
         AtMost(1));
  int user = 0;
  const auto top_ten = [&](const Model& model) {
    return SecondsOf([&] { Must(model.Recommend({fmt::format("u{}", ++user), 3})); });
  };
  const Pair seconds = Alternate(
      31, [&] { return top_ten(ours); }, [&] { return top_ten(old); });
  Report("Recommend, 10 of 100,000: rule 2 / rule 1", TimeText(seconds.ours),
         TimeText(seconds.baseline), seconds.ours / seconds.baseline, AtMost(4));
}

}  // namespace

void BenchRules() {
  for (const Shape shape :
       {Shape{1'000'000, 100'000, 7}, {10'000, 100'000, 7}, {10'000, 10'000, 7}})
    CompareFactored(shape);
  for (const Shape shape : {Shape{150, 100, 20}, {60, 40, 4}}) {
    ModelConfig config = {.m = shape.m, .n = shape.n, .d = shape.d, .engine = EngineKind::kExact};
    Model ours = Must(Model::Create(config));
    config.learning_rule = 1;
    Model old = Must(Model::Create(config));
    CompareEvents(fmt::format("exact event, {} x {} x {}", shape.m, shape.n, shape.d), ours, old,
                  LowRankStream(shape, 44'000, 1), 11, 1.2);
  }
}

}  // namespace oteg
