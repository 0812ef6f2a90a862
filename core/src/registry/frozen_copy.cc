#include "registry/frozen_copy.h"

#include "oteg/internal/codec.h"
#include "storage/forked_writer.h"

namespace oteg {
namespace {

// To fork takes a time that follows the whole process's memory, and is this much quicker than a
// copy.
constexpr uint64_t kForkSpeedUp = 32;
constexpr uint64_t kBytesWorthForking = 4 << 20;

ByteSource Copy(const Model& model, const FileHeader& header, MemoryLease lease) {
  const auto held = std::make_shared<std::pair<MemoryLease, std::string>>(std::move(lease), "");
  std::string& bytes = held->second;
  bytes.reserve(header.memory_bytes);
  WriteSnapshot(model, header, [&](std::string_view more) {
    bytes += more;
    return absl::OkStatus();
  }).IgnoreError();
  return {[held, source = SourceOf(bytes)] { return source.next(); }, bytes.size()};
}

}  // namespace

absl::StatusOr<FrozenCopy> FrozenCopy::Of(const Model& model, const FileHeader& header,
                                          Resources& resources) {
  MemoryBudget& memory = resources.memory;
  const bool may_fork = resources.options.fork_for_snapshots;
  if (!may_fork ||
      header.memory_bytes < std::max(kBytesWorthForking, memory.InUse() / kForkSpeedUp)) {
    auto lease = memory.Lease(MemoryUse::kCall, header.memory_bytes, "a copy of the model");
    if (lease.ok()) return FrozenCopy(Copy(model, header, *std::move(lease)));
    if (!may_fork) return lease.status();
  }
  const auto write = [&](ByteSink sink) {
    Encoder size;
    size.Put(SnapshotBytes(model));
    OTEG_RETURN_IF_ERROR(sink(size.bytes()));
    return WriteSnapshot(model, header, sink);
  };
  OTEG_ASSIGN_OR_RETURN(ByteSource source, WriteInChild(write, memory));
  return FrozenCopy(std::move(source));
}

absl::StatusOr<ByteSource> FrozenCopy::Open() && {
  if (source_.size) return std::move(source_);
  // So short a write to a pipe is never split.
  OTEG_ASSIGN_OR_RETURN(const std::string_view first, source_.next());
  const auto size = Decoder(first).Get<uint64_t>();
  const auto next = [source = std::move(source_),
                     rest =
                         first.substr(sizeof size)]() mutable -> absl::StatusOr<std::string_view> {
    return rest.empty() ? source.next() : std::exchange(rest, {});
  };
  return ByteSource{next, size};
}

}  // namespace oteg
