#include "cli/load_record.h"

#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "files/input.h"
#include "oteg/internal/codec.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(LoadMark, events, digest)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(LoadState, token, servers, learnt, step, in_flight, furthest,
                                   finished)

namespace {

namespace fs = std::filesystem;

constexpr int kRecordVersion = 1;
constexpr size_t kRecordBytes = 512;

uint64_t HashOfNumber(auto number, uint64_t seed) {
  return Checksum({reinterpret_cast<const char*>(&number), sizeof number}, seed);
}

uint64_t HashOfPart(const auto& part, uint64_t seed) {
  if (const auto* text = std::get_if<std::string>(&part)) return Checksum(*text, seed);
  const auto* index = std::get_if<int64_t>(&part);
  return index != nullptr ? HashOfNumber(*index, seed) : seed;
}

// A container's user may have no home.
absl::StatusOr<fs::path> MakeDirectory() {
  const auto variable = [](const char* name) -> fs::path {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets it
    return value != nullptr ? value : "";
  };
  const std::array places = {variable("XDG_STATE_HOME") / "oteg",
                             variable("HOME") / ".local/state/oteg",
                             fs::path(TemporaryDirectory()) / fmt::format("oteg-{}", geteuid())};
  for (const fs::path& place : places) {
    if (place.is_relative()) continue;
    std::error_code ignored;
    fs::create_directories(place.parent_path(), ignored);
    mkdir(place.c_str(), S_IRWXU);
    struct stat status {};
    if (lstat(place.c_str(), &status) == 0 && S_ISDIR(status.st_mode) &&
        status.st_uid == geteuid() && access(place.c_str(), W_OK) == 0)
      return place;
  }
  return absl::FailedPreconditionError("there is nowhere to record a load: set XDG_STATE_HOME");
}

}  // namespace

void LoadMark::Add(const Event& event) {
  ++events;
  const Cell& cell = event.cell;
  digest = HashOfPart(cell.slice, HashOfPart(cell.item, HashOfPart(cell.user, digest)));
  if (const auto* time = std::get_if<absl::Time>(&cell.slice))
    digest = HashOfNumber(absl::ToUnixMicros(*time), digest);
  digest = HashOfNumber(event.value.value_or(0), digest);
}

absl::Status LoadState::Reconcile(uint64_t servers_now, int64_t step_now, int64_t request_window) {
  const int64_t since = step_now - step;
  std::vector<LoadMark> marks = std::exchange(in_flight, {});
  marks.push_back(learnt);
  // If the load is the model's only writer, the step tells which of its batches were learnt.
  const auto reached = std::ranges::find(marks, learnt.events + since, &LoadMark::events);
  const bool has_moved = std::exchange(servers, servers_now) != servers_now;
  if (furthest == 0) {
    *this = {.token = token, .servers = servers, .step = step_now};
    return absl::OkStatus();
  }
  if (since < 0 || (has_moved && reached == marks.end())) {
    return Error(Code::kFailedPrecondition,
                 "--resume: the last load learnt {} rows, {}; --resume-after says where to go on",
                 learnt.events,
                 has_moved ? "but with another --server" : "but the model has since gone back");
  }
  // What was in doubt is sent again, and the server still knows its request ids.
  if (furthest == learnt.events || since <= request_window) return absl::OkStatus();
  if (reached == marks.end()) {
    return Error(Code::kFailedPrecondition,
                 "--resume: the last load learnt {} rows and perhaps {} more, and the model no "
                 "longer remembers which; --resume-after {} learns none twice",
                 learnt.events, furthest - learnt.events, furthest);
  }
  learnt = *reached;
  step = step_now;
  furthest = learnt.events;
  return absl::OkStatus();
}

absl::StatusOr<LoadRecord> LoadRecord::Open(const std::string& model, const std::string& path) {
  OTEG_ASSIGN_OR_RETURN(const fs::path directory, MakeDirectory());
  std::error_code ignored;
  const std::string source = fs::is_regular_file(path, ignored) && path != "-"
                                 ? fs::weakly_canonical(fs::absolute(path), ignored).string()
                                 : "-";
  const fs::path place =
      directory / fmt::format("load-{:016x}.json", Checksum(source, Checksum(model)));
  const int descriptor = open(place.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
  StdFile file(descriptor < 0 ? nullptr : fdopen(descriptor, "r+"), &std::fclose);
  if (!file) return Error(Code::kFailedPrecondition, "cannot open {}", Printable(place.string()));
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    return absl::AbortedError("another load from there into this model is running");
  return LoadRecord(std::move(file));
}

absl::StatusOr<std::optional<LoadState>> LoadRecord::Read() const {
  try {
    std::rewind(file_.get());
    const nlohmann::json record = nlohmann::json::parse(file_.get());
    if (record.at("version").get<int>() <= kRecordVersion) return record.get<LoadState>();
    return absl::FailedPreconditionError("the last such load was recorded by a newer oteg");
  } catch (const nlohmann::json::exception&) {
    return std::nullopt;
  }
}

absl::Status LoadRecord::Write(const LoadState& state) const {
  nlohmann::json record = state;
  record["version"] = kRecordVersion;
  const std::string text = fmt::format("{:{}}\n", record.dump(), kRecordBytes - 1);
  if (pwrite(fileno(file_.get()), text.data(), text.size(), 0) == std::ssize(text))
    return absl::OkStatus();
  return Error(Code::kFailedPrecondition, "cannot record how far the load has got: {}",
               std::generic_category().message(errno));
}

}  // namespace oteg
