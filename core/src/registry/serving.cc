#include "oteg/internal/serving.h"

#include "registry/replacement.h"
#include "registry/routing.h"
#include "registry/still_copy.h"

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
  OTEG_ASSIGN_OR_RETURN(TurnQueue::Turn turn, hosted->turns().Take(lookup.patience));
  OTEG_RETURN_IF_ERROR(hosted->absence());
  const FileHeader header = HeaderFor(hosted->model(), 0);
  const uint64_t revision = hosted->revision();
  OTEG_ASSIGN_OR_RETURN(StillCopy copy,
                        StillCopy::Of(hosted->model(), header, hosted->resources()));
  turn.reset();
  OTEG_ASSIGN_OR_RETURN(ByteSource source, std::move(copy).Open());
  return Live{header, revision, std::move(source)};
}

}  // namespace

MemoryBudget& Serving::memory() const { return registry_.catalog_->resources().memory; }

std::string Serving::ModelOf(const std::string& name) const {
  const Found hosted = registry_.catalog_->Resolve(name);
  return hosted.ok() ? (*hosted)->name() : "";
}

bool Serving::IsSplit(const std::string& name) const {
  return !registry_.catalog_->SplitOf(name).is_plain();
}

uint64_t Serving::RevisionOf(const std::string& name) const {
  const Found hosted = registry_.catalog_->Resolve(name);
  uint64_t revision = 0;
  if (hosted.ok()) (*hosted)->EditInfo([&](ModelInfo& info) { revision = info.revision; });
  return revision;
}

absl::Status Serving::CatchUp(const std::string& name, const Patience& patience) const {
  return Lookup{*registry_.catalog_, *registry_.journal_, patience}.CatchUp(name);
}

size_t Serving::RecoveringModels() const {
  return std::ranges::count_if(registry_.catalog_->List(), &HostedModel::starting);
}

std::optional<absl::Status> Serving::TryRead(const std::string& name, uint64_t min_revision,
                                             Registry::Reader reader) const {
  const Found hosted = registry_.catalog_->Resolve(name);
  return hosted.ok() ? (*hosted)->TryRead(reader, min_revision) : std::nullopt;
}

absl::Status Serving::ReadInTurn(const std::string& name, const Patience& patience,
                                 Registry::Reader reader) const {
  OTEG_ASSIGN_OR_RETURN(const auto hosted,
                        (Lookup{*registry_.catalog_, *registry_.journal_, patience}.Find(name)));
  OTEG_ASSIGN_OR_RETURN(const TurnQueue::Turn turn, hosted->turns().Take(patience));
  OTEG_RETURN_IF_ERROR(hosted->absence());
  return reader(hosted->model(), hosted->revision());
}

absl::StatusOr<Route> Serving::RouteFor(const std::string& name, const std::string& asked,
                                        const Id& user, const Patience& patience) const {
  OTEG_RETURN_IF_ERROR(
      (Lookup{*registry_.catalog_, *registry_.journal_, patience}.Find(name).status()));
  return RouteOf(asked, registry_.catalog_->SplitOf(name), user);
}

bool Serving::TryPost(const std::string& name, const std::string& asked, Change& change,
                      Patience patience,
                      std::function<void(absl::StatusOr<FeedbackReply>)> done) const {
  const Split split = registry_.catalog_->SplitOf(name);
  const Found hosted = registry_.catalog_->Find(split.arms[0].model);
  if (!split.is_plain() || !hosted.ok() || (*hosted)->starting()) return false;
  if (const absl::Status addressed = Address(change, asked, split, (*hosted)->name());
      !addressed.ok()) {
    done(addressed);
  } else {
    (*hosted)->submissions().Post(std::move(change), std::move(patience), std::move(done));
  }
  return true;
}

absl::StatusOr<FeedbackReply> Serving::Submit(const std::string& name, const std::string& asked,
                                              Change change, const Patience& patience) const {
  return SubmitToAll({*registry_.catalog_, *registry_.journal_, patience}, name, asked,
                     std::move(change));
}

absl::Status Serving::Export(const std::string& name, const std::string& snapshot,
                             const Patience& patience,
                             absl::FunctionRef<absl::Status(const Backup&)> send) const {
  const Lookup lookup = {*registry_.catalog_, *registry_.journal_, patience};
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
                               const Patience& patience, Registry::Reader reader) const {
  if (!snapshot.empty()) return registry_.Inspect(name, snapshot, reader, patience);
  uint64_t revision = 0;
  const auto copy = [&]() -> absl::StatusOr<LeasedModel> {
    OTEG_ASSIGN_OR_RETURN(Live live,
                          CopyLive({*registry_.catalog_, *registry_.journal_, patience}, name));
    revision = live.revision;
    OTEG_ASSIGN_OR_RETURN(SnapshotReader stream, SnapshotReader::Open(std::move(live.source)));
    absl::StatusOr<LeasedModel> model = LoadLeased(stream, memory(), MemoryUse::kCall, patience);
    if (!absl::IsResourceExhausted(model.status())) return model;
    return Prefixed("this call works on a copy: ", model.status());
  };
  OTEG_ASSIGN_OR_RETURN(const LeasedModel copied, copy());
  return reader(copied.model, revision);
}

absl::StatusOr<ModelInfo> Serving::Import(const std::string& name, ByteSource backup, bool replace,
                                          const Patience& patience) const {
  OTEG_RETURN_IF_ERROR(oteg::Import({*registry_.catalog_, *registry_.journal_, patience}, name,
                                    std::move(backup), replace));
  return registry_.Get(name);
}

void Serving::Interrupt() const { registry_.catalog_->resources().stopping = true; }

}  // namespace oteg
