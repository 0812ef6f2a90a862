#include "storage/model_directory.h"

#include <spdlog/spdlog.h>

#include <optional>

#include "oteg/status.h"
#include "storage/file_header.h"
#include "storage/segment.h"
#include "storage/segment_writer.h"
#include "storage/snapshot_file.h"

namespace oteg {
namespace {

constexpr NumberedName kSnapshotName = {"snapshot-", ".oteg"};
constexpr NumberedName kDraftName = {"snapshot-", ".oteg.tmp"};

// What a killed process wrote may still be only in the cache, and readers are about to see it.
absl::Status SealSegment(FileSystem& files, const std::string& path, uint64_t intact_bytes) {
  if (intact_bytes <= FileHeader::kSize) return files.Remove(path);
  OTEG_ASSIGN_OR_RETURN(const auto file, files.Open(path, FileSystem::Mode::kUpdate));
  OTEG_ASSIGN_OR_RETURN(const uint64_t size, file->Size());
  if (size > intact_bytes) OTEG_RETURN_IF_ERROR(file->Truncate(intact_bytes));
  return file->Sync();
}

}  // namespace

std::string ModelDirectory::SnapshotPath(uint64_t revision) const {
  return path_ + "/" + kSnapshotName.Format(revision);
}

std::string ModelDirectory::SegmentPath(uint64_t first_revision) const {
  return path_ + "/" + kSegmentName.Format(first_revision);
}

std::vector<std::string> ModelDirectory::Names() const {
  return files_.List(path_).value_or(std::vector<std::string>());
}

bool ModelDirectory::HoldsModel() const {
  const absl::StatusOr<std::vector<std::string>> names = files_.List(path_);
  // One that cannot be listed may well hold a model, and Recover will say what is wrong.
  if (!names.ok()) return !absl::IsNotFound(names.status());
  return !kSnapshotName.Select(*names).empty() || !kSegmentName.Select(*names).empty();
}

absl::StatusOr<ModelDirectory::Recovered> ModelDirectory::LoadNewestSound(
    const std::vector<uint64_t>& snapshots, std::string& failures) {
  for (auto revision = snapshots.rbegin(); revision != snapshots.rend(); ++revision) {
    absl::StatusOr<Model> model = LoadSnapshot(*revision, Model::kNoMemoryLimit);
    if (model.ok()) {
      OTEG_ASSIGN_OR_RETURN(const SnapshotInfo info, InfoOf(*revision));
      return Recovered{*std::move(model), *revision, info};
    }
    if (absl::IsFailedPrecondition(model.status())) return model.status();
    spdlog::warn("{}: {}", path_, MessageOf(model.status()));
    failures += MessageOf(model.status()) + "; ";
    if (absl::IsDataLoss(model.status())) damaged_snapshots_.insert(*revision);
  }
  return Error(Code::kDataLoss, "{}there is no sound snapshot", failures);
}

absl::StatusOr<ModelDirectory::Recovered> ModelDirectory::Recover() {
  OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> names, files_.List(path_));
  const std::vector<uint64_t> snapshots = kSnapshotName.Select(names);
  std::string failures;
  OTEG_ASSIGN_OR_RETURN(Recovered recovered, LoadNewestSound(snapshots, failures));
  const auto gap = [&](uint64_t until) {
    return Error(Code::kDataLoss, "{}the journal lacks revisions {} to {}", failures,
                 recovered.revision + 1, until);
  };

  std::optional<std::pair<std::string, uint64_t>> tail;
  for (const uint64_t first : kSegmentName.Select(names)) {
    if (first <= recovered.snapshot.revision) continue;
    if (first > recovered.revision + 1) return gap(first - 1);
    const std::string prefix = kSegmentName.Format(first) + ": ";
    if (first <= recovered.revision)
      return Error(Code::kDataLoss, "{}it repeats a revision", prefix);
    OTEG_ASSIGN_OR_RETURN(const std::string bytes, ReadFile(files_, SegmentPath(first)));
    const absl::StatusOr<SegmentEnd> end = ReadSegment(bytes, first, [&](const Change& change) {
      ApplyChange(recovered.model, change).IgnoreError();
    });
    OTEG_RETURN_IF_ERROR(Prefixed(prefix, end.status()));
    recovered.revision = end->next_revision - 1;
    tail = {SegmentPath(first), end->intact_bytes};
  }
  if (recovered.revision < snapshots.back()) return gap(snapshots.back());

  if (tail) OTEG_RETURN_IF_ERROR(SealSegment(files_, tail->first, tail->second));
  for (const uint64_t revision : kDraftName.Select(names)) {
    files_.Remove(path_ + "/" + kDraftName.Format(revision)).IgnoreError();
  }
  OTEG_RETURN_IF_ERROR(files_.SyncDirectory(path_));
  return recovered;
}

// Every record takes at least one byte.
uint64_t ModelDirectory::RevisionBound() const {
  const std::vector<std::string> names = Names();
  uint64_t bound = 0;
  for (const uint64_t revision : kSnapshotName.Select(names)) bound = std::max(bound, revision);
  for (const uint64_t first : kSegmentName.Select(names)) {
    bound = std::max(bound, first + FileSize(files_, SegmentPath(first)).value_or(0));
  }
  return bound;
}

absl::StatusOr<ModelDirectory::Draft> ModelDirectory::DraftSnapshot(const Model& model,
                                                                    uint64_t revision) {
  OTEG_ASSIGN_OR_RETURN(auto pending, PendingFile::Create(files_, SnapshotPath(revision)));
  OTEG_ASSIGN_OR_RETURN(SnapshotInfo info, WriteSnapshot(model, revision, pending->file()));
  damaged_snapshots_.erase(revision);
  return Draft{std::move(pending), std::move(info)};
}

absl::Status ModelDirectory::RemoveSnapshot(uint64_t revision) {
  OTEG_RETURN_IF_ERROR(files_.Remove(SnapshotPath(revision)));
  return files_.SyncDirectory(path_);
}

absl::StatusOr<SnapshotInfo> ModelDirectory::InfoOf(uint64_t revision) const {
  OTEG_ASSIGN_OR_RETURN(const auto file,
                        files_.Open(SnapshotPath(revision), FileSystem::Mode::kRead));
  OTEG_ASSIGN_OR_RETURN(SnapshotInfo info, ReadSnapshotInfo(*file));
  if (info.revision == revision) return info;
  return Error(Code::kDataLoss, "it holds revision {}, not as its name says", info.revision);
}

absl::StatusOr<std::vector<SnapshotInfo>> ModelDirectory::ListSnapshots() const {
  OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> names, files_.List(path_));
  std::vector<SnapshotInfo> snapshots;
  for (const uint64_t revision : kSnapshotName.Select(names)) {
    const absl::StatusOr<SnapshotInfo> info = InfoOf(revision);
    if (info.ok() && !damaged_snapshots_.contains(revision))
      snapshots.insert(snapshots.begin(), *info);
  }
  return snapshots;
}

absl::StatusOr<Model> ModelDirectory::LoadSnapshot(uint64_t revision, uint64_t memory_limit) const {
  const auto load = [&]() -> absl::StatusOr<Model> {
    OTEG_RETURN_IF_ERROR(InfoOf(revision).status());
    OTEG_ASSIGN_OR_RETURN(const auto file,
                          files_.Open(SnapshotPath(revision), FileSystem::Mode::kRead));
    return ReadSnapshot(*file, memory_limit);
  };
  absl::StatusOr<Model> model = load();
  if (!model.ok())
    return Prefixed(fmt::format("snapshot {}: ", SnapshotName(revision)), model.status());
  return model;
}

absl::Status ModelDirectory::Trim(size_t keep) {
  OTEG_ASSIGN_OR_RETURN(const std::vector<SnapshotInfo> snapshots, ListSnapshots());
  OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> names, files_.List(path_));
  if (snapshots.size() < keep) return absl::OkStatus();
  const uint64_t oldest_kept = snapshots[keep - 1].revision;
  for (const uint64_t revision : kSnapshotName.Select(names)) {
    if (revision < oldest_kept) OTEG_RETURN_IF_ERROR(files_.Remove(SnapshotPath(revision)));
  }
  for (const uint64_t first : kSegmentName.Select(names)) {
    if (first <= oldest_kept) OTEG_RETURN_IF_ERROR(files_.Remove(SegmentPath(first)));
  }
  return files_.SyncDirectory(path_);
}

uint64_t ModelDirectory::JournalBytes(uint64_t revision) const {
  uint64_t bytes = 0;
  for (const uint64_t first : kSegmentName.Select(Names())) {
    if (first > revision) bytes += FileSize(files_, SegmentPath(first)).value_or(0);
  }
  return bytes;
}

}  // namespace oteg
