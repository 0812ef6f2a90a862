// Reading files, beside the model that they feed.
#include <sys/resource.h>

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

// Of a process that has sorted clicks by time, and read them back.
double PeakBytesToSort(const std::string& path, int64_t rows) {
  Random random(1);
  std::ofstream log(path);
  log << "user,item,time\n";
  for (int64_t row = 0; row < rows; ++row) {
    log << fmt::format("user-{},item-{},{}\n", random.Below(1'000'000), random.Below(100'000),
                       1'700'000'000 + random.Below(30'000'000));
  }
  log.close();
  const auto file = Must(EventFile::Open({path}, {.value_column = ValueColumn::kOptional},
                                         [](const std::string& /*note*/) {}));
  if (!file->Start(Must(Resolve({.loss = Loss::kRanking}))).ok())
    throw std::runtime_error("cannot sort " + path);
  for (Event event; Must(file->Next(event));) {
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024.0 * static_cast<double>(usage.ru_maxrss);
}

}  // namespace

void BenchSort() {
  constexpr double kMostBytes = 256 << 20;
  const ScratchDirectory directory;
  const double peak = PeakBytesToSort(directory.path + "/clicks.csv", 20'000'000);
  Report("the process's peak, sorting 20,000,000 rows / 256 MiB", HumanBytes(peak),
         HumanBytes(kMostBytes), peak / kMostBytes, AtMost(1));
}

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
