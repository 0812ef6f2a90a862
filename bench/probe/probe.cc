// Measures a model through the public headers alone, so that it also builds against an earlier
// release. bench/peers.py and bench/capacity.py run it, and read its lines of NAME NUMBER.
#include <fmt/format.h>
#include <unistd.h>

#include <ctime>
#include <fstream>

#include "oteg/model.h"
#include "shoppers.h"

namespace oteg {
namespace {

constexpr int64_t kBatch = 1000;

double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

double ResidentBytes() {
  double pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

// A release that has no such field goes without.
void SetTime(auto& target, int64_t time) {
  if constexpr (requires { target.time; }) target.time = absl::FromUnixSeconds(time);
}

Event EventOf(const Click& click, int64_t slices) {
  Event event = {{fmt::format("u{}", click.user), fmt::format("m{}", click.item),
                  click.time / 86'400 % slices}};
  SetTime(event, click.time);
  return event;
}

// Returns the CPU's seconds.
double Teach(Model& model, std::span<const Event> events) {
  const double start = CpuSeconds();
  (void)model.Learn(events).value();
  return CpuSeconds() - start;
}

void Tag(Model& model, int64_t items, int64_t tags) {
  for (int64_t item = 0; item < items && tags > 0; ++item) {
    Item tagged = {fmt::format("m{}", item)};
    for (int64_t tag = 0; tag < tags; ++tag)
      tagged.tags.push_back(fmt::format("t{}-{}", tag, item / (50 + 10 * tag) % (20 + 7 * tag)));
    if (!model.SetItems({&tagged, 1}).ok()) throw std::logic_error("an item was refused");
  }
}

// In the last tenth, a list is asked for before one click in 50.
void Clicks(int64_t count, int64_t users, int64_t items, int64_t tags) {
  constexpr int64_t kSlices = 7;
  constexpr int64_t kClicksForList = 50;
  Shoppers shoppers(users, items);
  Model model = Model::Create({.d = kSlices, .loss = Loss::kRanking}).value();
  Tag(model, items, tags);
  double learning = 0;
  double listing = 0;
  double gain = 0;
  double lists = 0;
  std::vector<Event> batch;
  for (int64_t at = 0; at < count; ++at) {
    const Click click = shoppers.Next();
    const Event event = EventOf(click, kSlices);
    const bool is_scored = 10 * at >= 9 * count && at % kClicksForList == 0;
    if (is_scored || batch.size() == kBatch) learning += Teach(model, std::exchange(batch, {}));
    batch.push_back(event);
    if (!is_scored) continue;
    RecommendQuery query = {event.cell.user, event.cell.slice};
    SetTime(query, click.time);
    const double start = CpuSeconds();
    const std::vector<ScoredItem> list = model.Recommend(query).value().items;
    listing += CpuSeconds() - start;
    const auto found = std::ranges::find(list, event.cell.item, &ScoredItem::item);
    if (found != list.end()) gain += 1 / std::log2(found - list.begin() + 2);
    ++lists;
  }
  learning += Teach(model, batch);
  fmt::print("click {}\nlist {}\nndcg {}\n", learning / static_cast<double>(count), listing / lists,
             gain / lists);
}

// Every user has the same number of clicks. They come and go, 1,000 at a time.
void Memory(int64_t users, int64_t each, int64_t items, int64_t slices) {
  Shoppers shoppers(users, items);
  const double before = ResidentBytes();
  Model model = Model::Create({.d = slices, .loss = Loss::kRanking}).value();
  double learning = 0;
  std::vector<Event> batch;
  std::vector<std::pair<int64_t, int64_t>> present;  // Each user, and their clicks so far.
  std::mt19937 random(1);                            // NOLINT(cert-msc51-cpp)
  for (int64_t next = 0; next < users || !present.empty();) {
    while (next < users && present.size() < 1000) present.emplace_back(next++, 0);
    std::swap(present[random() % present.size()], present.back());
    batch.push_back(EventOf(shoppers.By(present.back().first), slices));
    if (++present.back().second == each) present.pop_back();
    if (batch.size() == kBatch) learning += Teach(model, std::exchange(batch, {}));
  }
  fmt::print("resident {}\naccounted {}\nclick {}\n", ResidentBytes() - before, model.MemoryBytes(),
             learning / static_cast<double>(users * each));
}

void ExactSteps(int64_t count) {
  Model model = Model::Create({.m = 150, .n = 100, .d = 20, .engine = EngineKind::kExact}).value();
  std::mt19937 random(1);  // NOLINT(cert-msc51-cpp)
  const auto below = [&](int64_t bound) { return static_cast<int64_t>(random() % bound); };
  std::vector<Event> events(count);
  for (Event& event : events)
    event = {.cell = {below(150), below(100), below(20)}, .value = below(5)};
  fmt::print("step {}\n", Teach(model, events) / static_cast<double>(count));
}

void PrintClicks(int64_t count, int64_t users, int64_t items) {
  Shoppers shoppers(users, items);
  fmt::print("user,item,time\n");
  for (; count > 0; --count) {
    const auto [user, item, time] = shoppers.Next();
    fmt::print("u{},m{},{}\n", user, item, time);
  }
}

}  // namespace
}  // namespace oteg

int main(int argc, char** argv) {
  const std::string mode = argc > 1 ? argv[1] : "";
  const auto number = [&](int at) { return std::stoll(argv[at + 2]); };
  if (mode == "clicks" && argc == 6) {
    oteg::Clicks(number(0), number(1), number(2), number(3));
  } else if (mode == "memory" && argc == 6) {
    oteg::Memory(number(0), number(1), number(2), number(3));
  } else if (mode == "exact" && argc == 3) {
    oteg::ExactSteps(number(0));
  } else if (mode == "log" && argc == 5) {
    oteg::PrintClicks(number(0), number(1), number(2));
  } else {
    fmt::print(stderr,
               "usage: oteg-probe clicks CLICKS USERS ITEMS TAGS | log CLICKS USERS ITEMS\n"
               "                | memory USERS CLICKS_EACH ITEMS SLICES | exact STEPS\n");
    return 2;
  }
}
