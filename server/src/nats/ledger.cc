#include "nats/ledger.h"

#include <algorithm>
#include <set>

#include "oteg/internal/aliases.h"
#include "oteg/internal/shared_log.h"
#include "oteg/status.h"

namespace oteg {

using Kind = Record::Kind;

namespace {

// Keeps the newest, and the newest `keep` of those that are `requested`, or of those that are not.
void Thin(std::vector<Ledger::StoredSnapshot>& snapshots, bool requested, size_t keep,
          std::vector<std::string>& garbage) {
  size_t seen = 0;
  for (auto next = snapshots.begin(); next != snapshots.end();) {
    if (next->info.requested != requested || ++seen <= keep || next == snapshots.begin()) {
      ++next;
      continue;
    }
    garbage.push_back(next->blob);
    next = snapshots.erase(next);
  }
}

void DeleteSnapshot(std::vector<Ledger::StoredSnapshot>& snapshots, uint64_t revision,
                    std::vector<std::string>& garbage) {
  const auto found = std::ranges::find_if(snapshots, [&](const Ledger::StoredSnapshot& each) {
    return each.info.revision == revision;
  });
  if (found == snapshots.begin()) {
    found->info.requested = false;
  } else if (found != snapshots.end()) {
    garbage.push_back(found->blob);
    snapshots.erase(found);
  }
}

}  // namespace

absl::Status Ledger::Apply(const Record& record, std::vector<std::string>& garbage) {
  ++position_;
  if (!record.IsKept()) return absl::OkStatus();
  if (record.kind == Kind::kAlias) {
    return MoveAlias(aliases_, record.model, record.change,
                     [this](const std::string& name) { return models_.contains(name); });
  }
  absl::Status verdict = ApplyToModel(record, garbage);
  if (!record.blob.empty() && !Refers(record.blob)) garbage.push_back(record.blob);
  if (record.kind == Kind::kChange) return verdict;
  const auto needed = change_blobs_.lower_bound(ReplayFrom());
  for (auto old = change_blobs_.begin(); old != needed; old = change_blobs_.erase(old)) {
    garbage.push_back(old->second);
  }
  return verdict;
}

absl::Status Ledger::ApplyToModel(const Record& record, std::vector<std::string>& garbage) {
  const bool exists = models_.contains(record.model);
  if (exists == (record.kind == Kind::kCreate)) {
    return exists ? ModelExists(record.model) : NoSuchModel(record.model);
  }
  if (record.kind == Kind::kCreate) OTEG_RETURN_IF_ERROR(CheckNoAliasNamed(aliases_, record.model));
  if (record.kind == Kind::kDelete) OTEG_RETURN_IF_ERROR(CheckNoAliasFor(aliases_, record.model));
  Entry& entry = models_[record.model];
  if (record.kind == Kind::kChange) {
    if (entry.first_change == 0) entry.first_change = position_;
    entry.last_change = position_;
    if (!record.blob.empty()) change_blobs_[position_] = record.blob;
    return absl::OkStatus();
  }
  std::vector<StoredSnapshot>& snapshots = entry.snapshots;
  if (record.kind == Kind::kDeleteSnapshot) {
    DeleteSnapshot(snapshots, record.snapshot.revision, garbage);
    return absl::OkStatus();
  }
  if (record.BringsModel() || record.kind == Kind::kDelete) {
    if (exists && record.base != entry.base) {
      return Error(Code::kAborted, "model {} was replaced by another call meanwhile", record.model);
    }
    entry.base = position_;
  }
  if (record.kind == Kind::kDelete) {
    for (const StoredSnapshot& snapshot : snapshots) garbage.push_back(snapshot.blob);
    models_.erase(record.model);
    return absl::OkStatus();
  }
  StoredSnapshot added = {record.snapshot, record.blob};
  if (record.BringsModel()) added.info.revision = position_;
  added.info.name = SnapshotName(added.info.revision);
  // Another replica's snapshot, or a replacement, may have overtaken this one.
  if (!added.blob.empty() && (!exists || added.info.revision > snapshots[0].info.revision)) {
    snapshots.insert(snapshots.begin(), added);
    entry.first_change = std::max(entry.first_change, added.info.revision + 1);
    if (entry.first_change > entry.last_change) entry.first_change = entry.last_change = 0;
  }
  if (snapshots.empty()) {
    models_.erase(record.model);
  } else if (record.kind == Kind::kPurgingSnapshot) {
    snapshots[0].info.requested = false;
    for (const bool requested : {false, true}) Thin(snapshots, requested, 0, garbage);
  } else {
    const bool requested = record.kind == Kind::kRequestedSnapshot;
    snapshots[0].info.requested |= requested;
    Thin(snapshots, requested, record.keep, garbage);
  }
  return absl::OkStatus();
}

uint64_t Ledger::ReplayFrom() const {
  uint64_t first = position_ + 1;
  for (const auto& [name, entry] : models_) {
    if (entry.first_change != 0) first = std::min(first, entry.first_change);
  }
  return first;
}

bool Ledger::Refers(const std::string& blob) const {
  const auto is_change = [&](const auto& change) { return change.second == blob; };
  const auto has_snapshot = [&](const auto& model) {
    return std::ranges::count(model.second.snapshots, blob, &StoredSnapshot::blob) > 0;
  };
  return std::ranges::any_of(change_blobs_, is_change) ||
         std::ranges::any_of(models_, has_snapshot);
}

std::string Ledger::Encode() const {
  Encoder out;
  out.PutVarint(position_);
  out.PutVarint(models_.size());
  for (const auto& [name, entry] : models_) {
    out.PutString(name);
    out.PutVarint(entry.base);
    out.PutVarint(entry.first_change);
    out.PutVarint(entry.last_change);
    out.PutVarint(entry.snapshots.size());
    for (const StoredSnapshot& snapshot : entry.snapshots) {
      PutSnapshotInfo(out, snapshot.info);
      out.PutString(snapshot.blob);
    }
  }
  out.PutVarint(change_blobs_.size());
  for (const auto& [sequence, blob] : change_blobs_) {
    out.PutVarint(sequence);
    out.PutString(blob);
  }
  std::vector<uint64_t> requested;
  for (const auto& [name, entry] : models_) {
    for (const StoredSnapshot& snapshot : entry.snapshots) {
      if (snapshot.info.requested) requested.push_back(snapshot.info.revision);
    }
  }
  // Otherwise these are the bytes that format 1 has for the same position.
  if (!aliases_.empty() || !requested.empty()) {
    PutAliases(out, aliases_);
    out.PutVector(requested);
  }
  return std::move(out.bytes());
}

absl::StatusOr<Ledger> Ledger::Decode(std::string_view bytes) {
  Decoder in(bytes);
  Ledger ledger;
  ledger.position_ = in.GetVarint();
  for (size_t models = in.GetCount(1); models > 0; --models) {
    Entry& entry = ledger.models_[in.GetString()];
    entry.base = in.GetVarint();
    entry.first_change = in.GetVarint();
    entry.last_change = in.GetVarint();
    for (size_t count = in.GetCount(1); count > 0; --count) {
      entry.snapshots.push_back({GetSnapshotInfo(in), in.GetString()});
    }
    in.Require(!entry.snapshots.empty(), "a model has no snapshot");
  }
  for (size_t count = in.GetCount(1); count > 0; --count) {
    std::string& blob = ledger.change_blobs_[in.GetVarint()];
    blob = in.GetString();
  }
  if (in.ok() && in.remaining() > 0) {
    ledger.aliases_ = GetAliases(in);
    // A revision is a place in the log, so no two models have the same.
    const std::vector<uint64_t> listed = in.GetVector<uint64_t>();
    const std::set<uint64_t> requested(listed.begin(), listed.end());
    for (auto& [name, entry] : ledger.models_) {
      for (StoredSnapshot& snapshot : entry.snapshots)
        snapshot.info.requested = requested.contains(snapshot.info.revision);
    }
  }
  OTEG_RETURN_IF_ERROR(in.status());
  return ledger;
}

}  // namespace oteg
