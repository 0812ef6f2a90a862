// Reading files, beside the model that they feed.
#include <fstream>

#include "files/event_file.h"
#include "measure.h"
#include "oteg/text.h"
#include "servers.h"

namespace oteg {
namespace {

constexpr int kRows = 1'000'000;

void Write(const std::string& path, std::span<const Event> events, bool as_json, int times = 1) {
  std::ofstream file(path);
  if (!as_json) file << "user,item,k,rating\n";
  const auto row = fmt::runtime(
      as_json ? "{{\"user\": \"{}\", \"item\": \"{}\", \"k\": {}, \"rating\": {:.3f}}}\n"
              : "{},{},{},{:.3f}\n");
  for (int time = 0; time < times; ++time) {
    for (const Event& event : events) {
      file << fmt::format(row, TextOf(event.cell.user), TextOf(event.cell.item),
                          std::get<int64_t>(event.cell.slice), *event.value);
    }
  }
}

// Returns the resident bytes at its end.
double ReadAll(const std::string& path) {
  const auto file = Must(EventFile::Open({path}, {}, [](const std::string& /*note*/) {}));
  if (!file->Start(Must(Resolve({.d = 7}))).ok()) throw std::runtime_error("cannot read " + path);
  for (Event event; Must(file->Next(event));) {
  }
  return ResidentBytes();
}

}  // namespace

void BenchFiles() {
  const ScratchDirectory directory;
  const std::string csv = directory.path + "/ratings.csv";
  const std::string json = directory.path + "/ratings.jsonl";
  std::vector<Event> events = WithKeys(LowRankStream({10'000, 10'000, 7}, kRows, 1));
  Write(csv, events, false);
  Write(json, events, true);
  const auto evaluate = [&] {
    RunProgram({"oteg", "evaluate", csv, "--shape", ",,7", "--learning-rule", "1"});
  };
  const Pair whole = Alternate(
      5, [&] { return SecondsOf(evaluate); },
      [&] {
        Model model = Must(Model::Create({.d = 7, .learning_rule = 1}));
        return kRows * TimeModel(model, events);
      });
  Report("oteg evaluate, 1,000,000 rows / the model alone", TimeText(whole.ours),
         TimeText(whole.baseline), whole.ours / whole.baseline, AtMost(2));
  const Pair reading = Alternate(
      9, [&] { return SecondsOf([&] { ReadAll(json); }); },
      [&] { return SecondsOf([&] { ReadAll(csv); }); });
  Report("reading them as JSON Lines / as CSV", TimeText(reading.ours), TimeText(reading.baseline),
         reading.ours / reading.baseline, AtMost(2));

  const std::string longer = directory.path + "/longer.csv";
  Write(longer, events, false, 10);
  std::vector<Event>().swap(events);
  const double before = ReadAll(csv);
  const double after = ReadAll(longer);
  Report("the reader's process after 10,000,000 rows / 1,000,000", HumanBytes(after),
         HumanBytes(before), after / before, AtMost(1.05));
}

}  // namespace oteg
