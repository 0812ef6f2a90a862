#include "storage/data_directory.h"

#include <spdlog/spdlog.h>

#include "base/format.h"
#include "oteg/limits.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "storage/files.h"
#include "storage/model_directory.h"

namespace oteg {
namespace {

// An empty file: a name cannot be torn.
constexpr NumberedName kFloorName = {"revision-floor-", ""};
// No model's name starts with a dot.
constexpr std::string_view kNewPrefix = ".new-";
constexpr std::string_view kDeletedPrefix = ".deleted-";

std::string FormatLine(int version) {
  return fmt::format("oteg data directory, format {}\n", version);
}

// Makes `path` if need be, locks it for as long as the result lives, and checks its format.
absl::StatusOr<std::unique_ptr<File>> ClaimDirectory(FileSystem& files, const std::string& path) {
  if (path.empty()) return Invalid("data_dir is missing: it must name a directory");
  OTEG_RETURN_IF_ERROR(MakeDirectories(files, path));
  absl::StatusOr<std::unique_ptr<File>> lock = files.Open(path + "/LOCK", FileSystem::Mode::kLock);
  if (absl::IsFailedPrecondition(lock.status())) {
    return Error(Code::kFailedPrecondition, "the data directory {} is in use by another server",
                 Printable(path));
  }
  OTEG_RETURN_IF_ERROR(lock.status());

  const std::string expected = FormatLine(kFormatVersion);
  const absl::StatusOr<std::string> found = ReadFile(files, path + "/FORMAT");
  // An older directory is marked first, so that its release refuses it whole from then on.
  bool unmarked = absl::IsNotFound(found.status());
  for (int older = 1; found.ok() && older < kFormatVersion; ++older) {
    unmarked |= *found == FormatLine(older);
  }
  if (unmarked) {
    OTEG_RETURN_IF_ERROR(WriteFileAtomically(files, path + "/FORMAT", expected));
    return lock;
  }
  OTEG_RETURN_IF_ERROR(found.status());
  if (*found == expected) return lock;
  return Error(Code::kFailedPrecondition,
               "{}/FORMAT says {}, not {}: it is newer than this release, or not oteg's",
               Printable(path), Quoted(found->substr(0, found->find('\n'))),
               Quoted(expected.substr(0, expected.size() - 1)));
}

}  // namespace

absl::StatusOr<std::unique_ptr<DataDirectory>> DataDirectory::Open(FileSystem& files,
                                                                   const std::string& path) {
  OTEG_ASSIGN_OR_RETURN(auto lock, ClaimDirectory(files, path));
  auto directory = std::make_unique<DataDirectory>(files, path, std::move(lock));
  OTEG_RETURN_IF_ERROR(directory->Tidy());
  return directory;
}

DataDirectory::DataDirectory(FileSystem& files, std::string path, std::unique_ptr<File> lock)
    : files_(files), path_(std::move(path)), models_(path_ + "/models"), lock_(std::move(lock)) {}

absl::Status DataDirectory::Tidy() {
  OTEG_RETURN_IF_ERROR(files_.MakeDirectory(models_));
  OTEG_RETURN_IF_ERROR(files_.SyncDirectory(path_));
  OTEG_RETURN_IF_ERROR(files_.SyncDirectory(models_));
  OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> top, files_.List(path_));
  for (const uint64_t floor : kFloorName.Select(top)) revision_floor_ = floor;
  OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> names, files_.List(models_));
  for (const std::string& name : names) {
    if (name.starts_with(kNewPrefix) || name.starts_with(kDeletedPrefix)) {
      files_.Remove(PathOf(name)).IgnoreError();
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::string>> DataDirectory::ModelNames() const {
  OTEG_ASSIGN_OR_RETURN(std::vector<std::string> names, files_.List(models_));
  std::erase_if(names, [](const std::string& name) { return !CheckModelName(name).ok(); });
  return names;
}

absl::StatusOr<SnapshotInfo> DataDirectory::AddModel(const std::string& name, const Model& model) {
  std::unique_lock lock(floor_mutex_);
  const uint64_t revision = revision_floor_ + 1;
  lock.unlock();
  const std::string staging = PathOf(std::string(kNewPrefix) + name);
  const auto add = [&]() -> absl::StatusOr<SnapshotInfo> {
    OTEG_RETURN_IF_ERROR(files_.Remove(staging));
    OTEG_RETURN_IF_ERROR(files_.MakeDirectory(staging));
    OTEG_ASSIGN_OR_RETURN(const auto draft,
                          ModelDirectory(files_, staging).DraftSnapshot(model, revision));
    OTEG_RETURN_IF_ERROR(draft.file->Commit());
    OTEG_RETURN_IF_ERROR(files_.Rename(staging, PathOf(name)));
    if (absl::Status synced = files_.SyncDirectory(models_); !synced.ok()) {
      files_.Rename(PathOf(name), staging).IgnoreError();
      return synced;
    }
    return draft.info;
  };
  absl::StatusOr<SnapshotInfo> snapshot = add();
  if (!snapshot.ok()) files_.Remove(staging).IgnoreError();
  return snapshot;
}

absl::StatusOr<Aliases> DataDirectory::LoadAliases() const {
  const absl::StatusOr<std::string> bytes = ReadFile(files_, path_ + "/ALIASES");
  if (absl::IsNotFound(bytes.status())) return Aliases();
  OTEG_RETURN_IF_ERROR(bytes.status());
  Decoder in(*bytes);
  const std::string body = in.GetString();
  in.Require(in.Get<uint64_t>() == Checksum(body), "its checksum does not match");
  OTEG_RETURN_IF_ERROR(Prefixed(Printable(path_) + "/ALIASES: ", in.status()));
  Decoder list(body);
  return GetAliases(list);
}

absl::Status DataDirectory::StoreAliases(const Aliases& aliases) {
  Encoder body;
  PutAliases(body, aliases);
  Encoder out;
  out.PutString(body.bytes());
  out.Put(Checksum(body.bytes()));
  return WriteFileAtomically(files_, path_ + "/ALIASES", out.bytes());
}

absl::Status DataDirectory::RaiseFloor(uint64_t revision) {
  const std::scoped_lock lock(floor_mutex_);
  if (revision <= revision_floor_) return absl::OkStatus();
  const auto path_of = [&](uint64_t floor) { return path_ + "/" + kFloorName.Format(floor); };
  OTEG_RETURN_IF_ERROR(files_.Open(path_of(revision), FileSystem::Mode::kCreate).status());
  OTEG_RETURN_IF_ERROR(files_.SyncDirectory(path_));
  files_.Remove(path_of(std::exchange(revision_floor_, revision))).IgnoreError();
  return absl::OkStatus();
}

DataDirectory::Removal DataDirectory::RemoveModel(const std::string& name, uint64_t revision) {
  const std::string trash = PathOf(std::string(kDeletedPrefix) + name);
  absl::Status status = RaiseFloor(revision);
  if (status.ok()) status = files_.Remove(trash);
  if (status.ok()) status = files_.Rename(PathOf(name), trash);
  if (!status.ok()) return {status};
  if (status = files_.SyncDirectory(models_); !status.ok()) {
    const bool undone =
        files_.Rename(trash, PathOf(name)).ok() && files_.SyncDirectory(models_).ok();
    return {status, !undone};
  }
  if (const absl::Status removed = files_.Remove(trash); !removed.ok()) {
    spdlog::warn("{}; the next start will try again", MessageOf(removed));
  }
  return {};
}

}  // namespace oteg
