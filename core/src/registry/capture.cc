#include "registry/capture.h"

#include <spdlog/spdlog.h>

#include "registry/frozen_copy.h"

namespace oteg {
namespace {

using Prepare = absl::FunctionRef<absl::Status()>;
using Store = absl::FunctionRef<absl::Status(const Image&)>;

absl::Status StoreCopy(const FileHeader& header, FrozenCopy copy, Store store) {
  OTEG_ASSIGN_OR_RETURN(const ByteSource source, std::move(copy).Open());
  return store({header, *source.size, [&](ByteSink sink) { return source.CopyTo(sink); }});
}

absl::Status CaptureOnce(HostedModel& hosted, const Cancellation& cancellation, Prepare prepare,
                         Store store, bool may_copy) {
  OTEG_ASSIGN_OR_RETURN(TurnQueue::Turn turn, hosted.turns().Take(cancellation));
  OTEG_RETURN_IF_ERROR(hosted.absence());
  const std::optional<SnapshotInfo> latest = hosted.Info().latest_snapshot;
  if (latest && latest->revision >= hosted.revision()) return absl::OkStatus();
  OTEG_RETURN_IF_ERROR(prepare());
  const Model& model = hosted.model();
  const FileHeader header = HeaderFor(model, hosted.revision());
  hosted.unsnapshotted_seconds = 0;
  if (may_copy) {
    if (auto copy = FrozenCopy::Of(model, header, hosted.resources()); copy.ok()) {
      turn.reset();
      return StoreCopy(header, *std::move(copy), store);
    }
  }
  return store({header, SnapshotBytes(model),
                [&](ByteSink sink) { return WriteSnapshot(model, header, sink); }, true});
}

}  // namespace

absl::Status Capture(HostedModel& hosted, const Cancellation& cancellation, Prepare prepare,
                     Store store) {
  absl::Status status = CaptureOnce(hosted, cancellation, prepare, store, true);
  if (!absl::IsAborted(status)) return status;
  spdlog::warn("model {}: {}, so its writers wait for this snapshot", hosted.name(),
               MessageOf(status));
  return CaptureOnce(hosted, cancellation, prepare, store, false);
}

}  // namespace oteg
