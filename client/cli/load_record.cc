#include "cli/load_record.h"

#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

#include "files/temporary_file.h"
#include "oteg/internal/codec.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(LoadMark, events, digest)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(LoadState, token, servers, learnt, step, in_flight, furthest,
                                   finished)

namespace {

namespace fs = std::filesystem;

constexpr int kRecordVersion = 2;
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

void LoadMark::Add(const Event& event, bool is_sorted) {
  ++events;
  const Cell& cell = event.cell;
  uint64_t hash = is_sorted ? 0 : digest;
  hash = HashOfPart(cell.slice, HashOfPart(cell.item, HashOfPart(cell.user, hash)));
  if (const auto* time = std::get_if<absl::Time>(&cell.slice))
    hash = HashOfNumber(absl::ToUnixMicros(*time), hash);
  digest = HashOfNumber(event.value.value_or(0), hash) + (is_sorted ? digest : 0);
}

absl::Status LoadState::Reconcile(uint64_t servers_now, int64_t step_now, int64_t position,
                                  int64_t request_window) {
  const int64_t since = step_now - step;
  std::vector<LoadMark> marks = std::exchange(in_flight, {});
  marks.push_back(learnt);
  // With no bookmark, the step tells which batches were learnt if the load is the only writer.
  const bool has_bookmark = bookmarked > 0 || position > 0;
  const auto reached =
      std::ranges::find(marks, has_bookmark ? position : learnt.events + since, &LoadMark::events);
  const bool has_moved = std::exchange(servers, servers_now) != servers_now && !has_bookmark;
  if (furthest == 0) {
    *this = {.token = token, .servers = servers, .step = step_now};
    return absl::OkStatus();
  }
  if (position < bookmarked) {
    return Error(
        Code::kFailedPrecondition,
        "--resume: the last load learnt {} rows, but this model has only {} of them: it has "
        "gone back to a snapshot, or is another model. --resume-after {} loads the rest",
        learnt.events, position, position);
  }
  if (!has_bookmark && (since < 0 || (has_moved && reached == marks.end()))) {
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
  const std::string source =
      (fs::is_regular_file(path, ignored) || fs::is_directory(path, ignored)) && path != "-"
          ? fs::weakly_canonical(fs::absolute(path), ignored).string()
          : "-";
  const fs::path place =
      directory / fmt::format("load-{:016x}.json", Checksum(source, Checksum(model)));
  const int descriptor = open(place.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
  StdFile file(descriptor < 0 ? nullptr : fdopen(descriptor, "r+"), &std::fclose);
  if (!file) return Error(Code::kFailedPrecondition, "cannot open {}", Printable(place.string()));
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    return absl::AbortedError("another load from there into this model is running");
  return LoadRecord(std::move(file), fs::path(place).replace_extension("ids"));
}

absl::StatusOr<std::optional<LoadState>> LoadRecord::Read() const {
  try {
    std::rewind(file_.get());
    const nlohmann::json record = nlohmann::json::parse(file_.get());
    const int version = record.at("version");
    if (version > kRecordVersion)
      return absl::FailedPreconditionError("the last such load was recorded by a newer oteg");
    LoadState state = record;
    state.bookmarked = record.value("bookmarked", state.bookmarked);
    state.rounds = record.value("rounds", state.rounds);
    state.as_format_2 = record.value("as_format_2", true);
    return state;
  } catch (const nlohmann::json::exception&) {
    return std::nullopt;
  }
}

absl::Status LoadRecord::Write(const LoadState& state) const {
  nlohmann::json record = state;
  record.update({{"version", kRecordVersion},
                 {"bookmarked", state.bookmarked},
                 {"rounds", state.rounds},
                 {"as_format_2", state.as_format_2}});
  // It covers all of the one before.
  const auto bytes = std::max<size_t>(kRecordBytes, lseek(fileno(file_.get()), 0, SEEK_END));
  const std::string text = fmt::format("{:{}}\n", record.dump(), bytes - 1);
  if (pwrite(fileno(file_.get()), text.data(), text.size(), 0) == std::ssize(text))
    return absl::OkStatus();
  return Error(Code::kFailedPrecondition, "cannot record how far the load has got: {}",
               std::generic_category().message(errno));
}

std::vector<uint64_t> LoadRecord::ReadKnownIds() const {
  std::vector<uint64_t> hashes;
  std::ifstream file(ids_path_, std::ios::binary);
  for (uint64_t hash = 0; file.read(reinterpret_cast<char*>(&hash), sizeof hash);)
    hashes.push_back(hash);
  return hashes;
}

absl::Status LoadRecord::WriteKnownIds(std::span<const uint64_t> hashes) const {
  if (!hashes.empty())
    return OutputFile::Save(ids_path_,
                            {reinterpret_cast<const char*>(hashes.data()), hashes.size_bytes()});
  unlink(ids_path_.c_str());
  return absl::OkStatus();
}

}  // namespace oteg
