#include "oteg/internal/serving.h"

#include "oteg/internal/aliases.h"
#include "registry/frozen_copy.h"
#include "registry/replacement.h"
#include "registry/routing.h"

namespace oteg {
namespace {

struct Live {
  FileHeader header;
  uint64_t revision;
  ByteSource source;
};

absl::StatusOr<Live> CopyLive(const Lookup& lookup, const std::string& name) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.Find(name));
  // An export is a backup, but a stale one is better than none.
  lookup.CatchUp(hosted->name()).IgnoreError();
  OTEG_ASSIGN_OR_RETURN(TurnQueue::Turn turn, hosted->turns().Take(lookup.cancellation));
  OTEG_RETURN_IF_ERROR(hosted->absence());
  const FileHeader header = HeaderFor(hosted->model(), 0);
  const uint64_t revision = hosted->revision();
  OTEG_ASSIGN_OR_RETURN(FrozenCopy copy,
                        FrozenCopy::Of(hosted->model(), header, hosted->resources()));
  turn.reset();
  OTEG_ASSIGN_OR_RETURN(ByteSource source, std::move(copy).Open());
  return Live{header, revision, std::move(source)};
}

}  // namespace

MemoryBudget& Serving::memory() const { return registry_.table_->resources().memory; }

std::string Serving::ModelOf(const std::string& name) const {
  const Found hosted = registry_.table_->Resolve(name);
  return hosted.ok() ? (*hosted)->name() : "";
}

std::vector<std::string> Serving::ModelsBehind(const std::string& name) const {
  return ModelsOf(registry_.table_->SplitOf(name));
}

bool Serving::IsSplit(const std::string& name) const {
  return !registry_.table_->SplitOf(name).is_plain();
}

uint64_t Serving::RevisionOf(const std::string& name) const {
  const Found hosted = registry_.table_->Resolve(name);
  uint64_t revision = 0;
  if (hosted.ok()) (*hosted)->EditInfo([&](ModelInfo& info) { revision = info.revision; });
  return revision;
}

absl::Status Serving::CatchUp(const std::string& name, const Cancellation& cancellation) const {
  return Lookup{*registry_.table_, *registry_.journal_, cancellation}.CatchUp(name);
}

size_t Serving::RecoveringModels() const {
  return std::ranges::count_if(registry_.table_->List(), &HostedModel::starting);
}

std::optional<absl::Status> Serving::TryRead(const std::string& name, uint64_t min_revision,
                                             Registry::Reader reader) const {
  const Found hosted = registry_.table_->Resolve(name);
  return hosted.ok() ? (*hosted)->TryRead(reader, min_revision) : std::nullopt;
}

absl::Status Serving::ReadInTurn(const std::string& name, const Cancellation& cancellation,
                                 Registry::Reader reader) const {
  OTEG_ASSIGN_OR_RETURN(const auto hosted,
                        (Lookup{*registry_.table_, *registry_.journal_, cancellation}.Find(name)));
  OTEG_ASSIGN_OR_RETURN(const TurnQueue::Turn turn, hosted->turns().Take(cancellation));
  OTEG_RETURN_IF_ERROR(hosted->absence());
  return reader(hosted->model(), hosted->revision());
}

absl::StatusOr<Route> Serving::RouteFor(const std::string& name, const std::string& asked,
                                        const Id& user, const Cancellation& cancellation) const {
  OTEG_RETURN_IF_ERROR(
      (Lookup{*registry_.table_, *registry_.journal_, cancellation}.Find(name).status()));
  return RouteOf(asked, registry_.table_->SplitOf(name), user);
}

bool Serving::TryPost(const std::string& name, const std::string& asked, Change& change,
                      Cancellation cancellation,
                      std::function<void(absl::StatusOr<FeedbackReply>)> done) const {
  const Split split = registry_.table_->SplitOf(name);
  const Found hosted = registry_.table_->Find(split.arms[0].model);
  if (!split.is_plain() || !hosted.ok() || (*hosted)->starting()) return false;
  if (const absl::Status addressed = Address(change, asked, split, (*hosted)->name());
      !addressed.ok()) {
    done(addressed);
  } else {
    (*hosted)->submissions().Post(std::move(change), std::move(cancellation), std::move(done));
  }
  return true;
}

absl::StatusOr<FeedbackReply> Serving::Submit(const std::string& name, const std::string& asked,
                                              Change change,
                                              const Cancellation& cancellation) const {
  return SubmitToAll({*registry_.table_, *registry_.journal_, cancellation}, name, asked,
                     std::move(change));
}

absl::Status Serving::Export(const std::string& name, const std::string& snapshot,
                             const Cancellation& cancellation,
                             absl::FunctionRef<absl::Status(const Backup&)> send) const {
  const Lookup lookup = {*registry_.table_, *registry_.journal_, cancellation};
  if (snapshot.empty()) {
    OTEG_ASSIGN_OR_RETURN(const Live live, CopyLive(lookup, name));
    return send({live.header.step, live.revision, *live.source.size,
                 [&](ByteSink sink) { return live.source.CopyTo(sink); }});
  }
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.FindCurrent(name));
  OTEG_ASSIGN_OR_RETURN(SnapshotReader reader, lookup.OpenSnapshot(*hosted, snapshot));
  return Prefixed(fmt::format("snapshot {}: ", snapshot),
                  send({reader.header().step, hosted->Info().revision, *reader.size(),
                        [&](ByteSink sink) { return reader.CopyAsBackup(sink); }}));
}

absl::Status Serving::ReadCopy(const std::string& name, const std::string& snapshot,
                               const Cancellation& cancellation, Registry::Reader reader) const {
  if (!snapshot.empty()) return registry_.Inspect(name, snapshot, reader, cancellation);
  uint64_t revision = 0;
  const auto copy = [&]() -> absl::StatusOr<LeasedModel> {
    OTEG_ASSIGN_OR_RETURN(Live live,
                          CopyLive({*registry_.table_, *registry_.journal_, cancellation}, name));
    revision = live.revision;
    OTEG_ASSIGN_OR_RETURN(SnapshotReader stream, SnapshotReader::Open(std::move(live.source)));
    absl::StatusOr<LeasedModel> model =
        LoadLeased(stream, memory(), MemoryUse::kCall, cancellation);
    if (!absl::IsResourceExhausted(model.status())) return model;
    return Prefixed("this call works on a copy: ", model.status());
  };
  OTEG_ASSIGN_OR_RETURN(const LeasedModel copied, copy());
  return reader(copied.model, revision);
}

absl::StatusOr<ModelInfo> Serving::Import(const std::string& name, ByteSource backup, bool replace,
                                          const Cancellation& cancellation) const {
  OTEG_RETURN_IF_ERROR(oteg::Import({*registry_.table_, *registry_.journal_, cancellation}, name,
                                    std::move(backup), replace));
  return registry_.Get(name);
}

void Serving::Interrupt() const { registry_.table_->resources().stopping = true; }

}  // namespace oteg
