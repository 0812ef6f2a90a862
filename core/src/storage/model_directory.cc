#include "storage/model_directory.h"

#include <spdlog/spdlog.h>

#include <optional>

#include "oteg/status.h"
#include "storage/file_header.h"
#include "storage/segment_writer.h"

namespace oteg {
namespace {

constexpr NumberedName kSnapshotName = {"snapshot-", ".oteg"};
constexpr NumberedName kDraftName = {"snapshot-", ".oteg.tmp"};
// An empty file.
constexpr NumberedName kRequestedName = {"requested-", ""};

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

std::string ModelDirectory::MarkPath(uint64_t revision) const {
  return path_ + "/" + kRequestedName.Format(revision);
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

absl::StatusOr<SnapshotInfo> ModelDirectory::LoadNewestSound(const std::vector<uint64_t>& snapshots,
                                                             Load load, std::string& failures) {
  for (auto revision = snapshots.rbegin(); revision != snapshots.rend(); ++revision) {
    absl::StatusOr<SnapshotReader> reader = OpenSnapshot(*revision);
    const absl::Status loaded = reader.ok() ? load(*reader) : reader.status();
    if (loaded.ok()) return InfoOf(*revision);
    if (absl::IsResourceExhausted(loaded) || absl::IsCancelled(loaded)) return loaded;
    const absl::Status failure =
        Prefixed(fmt::format("snapshot {}: ", SnapshotName(*revision)), loaded);
    if (absl::IsFailedPrecondition(failure)) return failure;
    spdlog::warn("{}: {}", path_, MessageOf(failure));
    failures += MessageOf(failure) + "; ";
    if (absl::IsDataLoss(failure)) damaged_snapshots_.insert(*revision);
  }
  return Error(Code::kDataLoss, "{}there is no sound snapshot", failures);
}

absl::StatusOr<SnapshotInfo> ModelDirectory::Recover(Load load, Replay replay) {
  OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> names, files_.List(path_));
  const std::vector<uint64_t> snapshots = kSnapshotName.Select(names);
  std::string failures;
  OTEG_ASSIGN_OR_RETURN(const SnapshotInfo snapshot, LoadNewestSound(snapshots, load, failures));
  uint64_t revision = snapshot.revision;
  const auto gap = [&](uint64_t until) {
    return Error(Code::kDataLoss, "{}the journal lacks revisions {} to {}", failures, revision + 1,
                 until);
  };

  std::optional<std::pair<std::string, uint64_t>> tail;
  for (const uint64_t first : kSegmentName.Select(names)) {
    if (first <= snapshot.revision) continue;
    if (first > revision + 1) return gap(first - 1);
    const std::string prefix = kSegmentName.Format(first) + ": ";
    if (first <= revision) return Error(Code::kDataLoss, "{}it repeats a revision", prefix);
    OTEG_ASSIGN_OR_RETURN(const std::string bytes, ReadFile(files_, SegmentPath(first)));
    const absl::StatusOr<SegmentEnd> end = ReadSegment(bytes, first, replay);
    if (absl::IsResourceExhausted(end.status())) return end.status();
    OTEG_RETURN_IF_ERROR(Prefixed(prefix, end.status()));
    revision = end->next_revision - 1;
    // Zeros that were written ahead are no tear, and may stay.
    const bool is_whole = end->next_revision > first &&
                          bytes.find_first_not_of('\0', end->intact_bytes) == std::string::npos;
    tail = {SegmentPath(first), is_whole ? bytes.size() : end->intact_bytes};
  }
  if (revision < snapshots.back()) return gap(snapshots.back());

  if (tail) OTEG_RETURN_IF_ERROR(SealSegment(files_, tail->first, tail->second));
  for (const uint64_t draft : kDraftName.Select(names)) {
    files_.Remove(path_ + "/" + kDraftName.Format(draft)).IgnoreError();
  }
  OTEG_RETURN_IF_ERROR(files_.SyncDirectory(path_));
  return snapshot;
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

absl::StatusOr<ModelDirectory::Draft> ModelDirectory::DraftSnapshot(
    const FileHeader& header, absl::FunctionRef<absl::Status(ByteSink)> write, Pace pace) {
  OTEG_ASSIGN_OR_RETURN(auto pending, PendingFile::Create(files_, SnapshotPath(header.revision)));
  OTEG_RETURN_IF_ERROR(write([&](std::string_view bytes) { return pace.Append(*pending, bytes); }));
  damaged_snapshots_.erase(header.revision);
  SnapshotInfo info = oteg::InfoOf(header, pending->size());
  return Draft{std::move(pending), std::move(info)};
}

absl::StatusOr<ModelDirectory::Draft> ModelDirectory::DraftSnapshot(const Model& model,
                                                                    uint64_t revision) {
  const FileHeader header = HeaderFor(model, revision);
  return DraftSnapshot(
      header, [&](ByteSink sink) { return WriteSnapshot(model, header, sink); }, Pace({}));
}

absl::Status ModelDirectory::MarkRequested(uint64_t revision, bool requested) {
  OTEG_RETURN_IF_ERROR(requested
                           ? files_.Open(MarkPath(revision), FileSystem::Mode::kCreate).status()
                           : files_.Remove(MarkPath(revision)));
  return files_.SyncDirectory(path_);
}

absl::Status ModelDirectory::RemoveSnapshot(uint64_t revision) {
  OTEG_RETURN_IF_ERROR(files_.Remove(SnapshotPath(revision)));
  return MarkRequested(revision, false);
}

absl::StatusOr<SnapshotInfo> ModelDirectory::InfoOf(uint64_t revision) const {
  OTEG_ASSIGN_OR_RETURN(const auto file,
                        files_.Open(SnapshotPath(revision), FileSystem::Mode::kRead));
  OTEG_ASSIGN_OR_RETURN(SnapshotInfo info, ReadSnapshotInfo(*file));
  info.requested = FileSize(files_, MarkPath(revision)).ok();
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

absl::StatusOr<SnapshotReader> ModelDirectory::OpenSnapshot(uint64_t revision) const {
  OTEG_RETURN_IF_ERROR(InfoOf(revision).status());
  OTEG_ASSIGN_OR_RETURN(ByteSource source, StreamFile(files_, SnapshotPath(revision)));
  return SnapshotReader::Open(std::move(source));
}

absl::Status ModelDirectory::Trim(size_t timed, size_t requested) {
  OTEG_ASSIGN_OR_RETURN(const std::vector<SnapshotInfo> snapshots, ListSnapshots());
  OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> names, files_.List(path_));
  const uint64_t journal_after = snapshots.size() < timed ? 0 : snapshots[timed - 1].revision;
  // A mark stays with a snapshot that cannot be read just now, and so does the snapshot.
  std::set<uint64_t> needless;
  const std::vector<uint64_t> marks = kRequestedName.Select(names);
  const std::vector<uint64_t> stored = kSnapshotName.Select(names);
  for (size_t at = 0; at < marks.size(); ++at) {
    if (at + requested < marks.size() || !std::ranges::binary_search(stored, marks[at]))
      needless.insert(marks[at]);
  }
  size_t timed_kept = 0;
  for (auto revision = stored.rbegin(); revision != stored.rend(); ++revision) {
    const bool marked = std::ranges::binary_search(marks, *revision);
    const bool sound = std::ranges::count(snapshots, *revision, &SnapshotInfo::revision) > 0;
    const bool counts = marked ? !needless.contains(*revision) : sound && ++timed_kept <= timed;
    if (!counts && *revision < journal_after)
      OTEG_RETURN_IF_ERROR(files_.Remove(SnapshotPath(*revision)));
  }
  for (const uint64_t revision : needless) OTEG_RETURN_IF_ERROR(files_.Remove(MarkPath(revision)));
  for (const uint64_t first : kSegmentName.Select(names)) {
    if (first <= journal_after) OTEG_RETURN_IF_ERROR(files_.Remove(SegmentPath(first)));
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
