#include "oteg/registry.h"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "oteg/snapshot.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "registry/catalog.h"
#include "registry/local_journal.h"
#include "registry/snapshot_timer.h"

namespace oteg {
namespace {

using Found = absl::StatusOr<std::shared_ptr<HostedModel>>;

// Waits for all that other replicas have acknowledged about a model, or an alias and its model.
absl::Status CatchUp(const Catalog& catalog, Journal& journal, const std::string& name) {
  OTEG_RETURN_IF_ERROR(CheckModelName(name));
  OTEG_RETURN_IF_ERROR(journal.CatchUp(name));
  const std::string target = catalog.TargetOf(name);
  return target == name ? absl::OkStatus() : journal.CatchUp(target);
}

Found FindCurrent(const Catalog& catalog, Journal& journal, const std::string& name) {
  OTEG_RETURN_IF_ERROR(CatchUp(catalog, journal, name));
  return catalog.Resolve(name);
}

// For a call that would destroy a model, and so takes no alias.
Found FindByOwnName(const Catalog& catalog, Journal& journal, const std::string& name) {
  OTEG_RETURN_IF_ERROR(CatchUp(catalog, journal, name));
  return catalog.Find(name);
}

// A model that is not here may just have been created on another replica.
Found Find(const Catalog& catalog, Journal& journal, const std::string& name) {
  Found hosted = catalog.Resolve(name);
  return hosted.ok() ? hosted : FindCurrent(catalog, journal, name);
}

absl::StatusOr<Model> LoadNamedSnapshot(Journal& journal, HostedModel& hosted,
                                        const std::string& name, uint64_t free_bytes) {
  OTEG_ASSIGN_OR_RETURN(const std::vector<SnapshotInfo> snapshots, journal.ListSnapshots(hosted));
  const auto snapshot = std::ranges::find(snapshots, name, &SnapshotInfo::name);
  if (snapshot == snapshots.end()) {
    return Error(Code::kNotFound, "snapshot = {}: model {} has no such snapshot", Quoted(name),
                 Quoted(hosted.name()));
  }
  if (snapshot->size_bytes > free_bytes) {
    return Error(Code::kResourceExhausted, "snapshot = {}: it takes {}, and {} of memory is free",
                 Quoted(name), HumanBytes(static_cast<double>(snapshot->size_bytes)),
                 HumanBytes(static_cast<double>(free_bytes)));
  }
  return journal.LoadSnapshot(hosted, snapshot->revision, free_bytes);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Registry>> Registry::Open(const RegistryOptions& options) {
  if (options.keep_snapshots < 1) {
    return Invalid("keep_snapshots = {}: must be at least 1", options.keep_snapshots);
  }
  auto catalog = std::make_unique<Catalog>(options);
  OTEG_ASSIGN_OR_RETURN(auto journal, OpenLocalJournal(*catalog));
  return std::make_unique<Registry>(std::move(catalog), std::move(journal));
}

Registry::Registry(std::unique_ptr<Catalog> catalog, std::unique_ptr<Journal> journal)
    : catalog_(std::move(catalog)),
      journal_(std::move(journal)),
      timer_(std::make_unique<SnapshotTimer>(*catalog_, *journal_)) {}

Registry::~Registry() = default;

absl::StatusOr<ModelInfo> Registry::Create(const std::string& name, const ModelConfig& config) {
  OTEG_RETURN_IF_ERROR(journal_->CatchUp(name));
  OTEG_RETURN_IF_ERROR(catalog_->WithNewName(name, [&]() -> absl::Status {
    absl::StatusOr<Model> model = Model::Create(config, catalog_->FreeMemoryBytes());
    OTEG_RETURN_IF_ERROR(Prefixed("config.", model.status()));
    return journal_->Add(name, *std::move(model));
  }));
  spdlog::info("model {} created", name);
  return Get(name);
}

absl::StatusOr<uint64_t> Registry::Delete(const std::string& name) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, FindByOwnName(*catalog_, *journal_, name));
  OTEG_RETURN_IF_ERROR(journal_->Delete(*hosted));
  spdlog::info("model {} deleted", name);
  return hosted->Info().revision;
}

absl::StatusOr<ModelInfo> Registry::Get(const std::string& name) const {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, Find(*catalog_, *journal_, name));
  return hosted->Info();
}

std::vector<ModelInfo> Registry::List(const std::string& after, size_t limit) const {
  std::vector<ModelInfo> models;
  for (const auto& hosted : catalog_->List(after, limit)) models.push_back(hosted->Info());
  return models;
}

absl::Status Registry::AwaitRevision(const std::string& name, uint64_t revision,
                                     const Patience& patience) const {
  if (revision == 0) return absl::OkStatus();
  OTEG_RETURN_IF_ERROR(CheckModelName(name));
  const auto give_up = std::chrono::steady_clock::now() + std::chrono::seconds(2);
  while (true) {
    const auto hosted = catalog_->Resolve(name);
    const uint64_t reached = hosted.ok() ? (*hosted)->Info().revision : 0;
    if (reached >= revision) return absl::OkStatus();
    // The revision may be that of the model which the alias stood for before.
    if (catalog_->TargetOf(name) != name) return CatchUp(*catalog_, *journal_, name);
    if (patience) OTEG_RETURN_IF_ERROR(patience());
    if (std::chrono::steady_clock::now() > give_up) {
      if (!hosted.ok()) return Find(*catalog_, *journal_, name).status();
      return Error(Code::kUnavailable, "min_revision = {}: model {} is at revision {} here",
                   revision, Quoted(name), reached);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

JournalStatus Registry::GetJournalStatus() const { return journal_->Status(); }

absl::Status Registry::Read(const std::string& name, Reader reader) const {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, Find(*catalog_, *journal_, name));
  absl::Status status = hosted->Read(reader);
  if (!absl::IsNotFound(status)) return status;
  // Meanwhile an alias may have been moved, and its old model deleted.
  const Found again = catalog_->Resolve(name);
  return again.ok() && *again != hosted ? (*again)->Read(reader) : status;
}

absl::Status Registry::Inspect(const std::string& name, const std::string& snapshot, Reader reader,
                               const Patience& patience) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, Find(*catalog_, *journal_, name));
  if (snapshot.empty()) {
    // An export is a backup, but a stale one is better than none.
    journal_->CatchUp(hosted->name()).IgnoreError();
    return hosted->turns().RunAlone(patience, [&] { return hosted->Read(reader); });
  }
  OTEG_RETURN_IF_ERROR(journal_->CatchUp(hosted->name()));
  OTEG_ASSIGN_OR_RETURN(const Model model, LoadNamedSnapshot(*journal_, *hosted, snapshot,
                                                             catalog_->FreeMemoryBytes()));
  return reader(model, hosted->Info().revision);
}

absl::StatusOr<FeedbackReply> Registry::Feedback(const std::string& name, std::vector<Event> events,
                                                 const Patience& patience) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, Find(*catalog_, *journal_, name));
  return journal_->Commit(*hosted, LearnEvents{std::move(events)}, patience);
}

absl::StatusOr<uint64_t> Registry::ForgetUser(const std::string& name, const Id& user, bool purge,
                                              const Patience& patience) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, FindCurrent(*catalog_, *journal_, name));
  OTEG_ASSIGN_OR_RETURN(const FeedbackReply reply,
                        journal_->Commit(*hosted, ForgetId{user}, patience));
  if (purge) OTEG_RETURN_IF_ERROR(journal_->Snapshot(*hosted, true).status());
  return reply.revision;
}

absl::StatusOr<uint64_t> Registry::SetItems(const std::string& name, std::vector<Item> items,
                                            ItemFields fields, const Patience& patience) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, Find(*catalog_, *journal_, name));
  OTEG_ASSIGN_OR_RETURN(const FeedbackReply reply,
                        journal_->Commit(*hosted, ChangeItems{std::move(items), fields}, patience));
  return reply.revision;
}

absl::StatusOr<uint64_t> Registry::ForgetItem(const std::string& name, const Id& item,
                                              const Patience& patience) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, Find(*catalog_, *journal_, name));
  OTEG_ASSIGN_OR_RETURN(const FeedbackReply reply,
                        journal_->Commit(*hosted, ForgetItemId{item}, patience));
  return reply.revision;
}

absl::Status Registry::SetAlias(const std::string& alias, const std::string& model) {
  OTEG_RETURN_IF_ERROR(CheckName("alias", alias));
  OTEG_RETURN_IF_ERROR(CheckModelName(model));
  OTEG_RETURN_IF_ERROR(journal_->SetAlias(alias, model));
  spdlog::info("alias {} now stands for model {}", alias, model);
  return absl::OkStatus();
}

absl::Status Registry::DeleteAlias(const std::string& alias) {
  OTEG_RETURN_IF_ERROR(CheckName("alias", alias));
  OTEG_RETURN_IF_ERROR(journal_->SetAlias(alias, ""));
  spdlog::info("alias {} deleted", alias);
  return absl::OkStatus();
}

Aliases Registry::ListAliases() const { return catalog_->aliases(); }

absl::StatusOr<SnapshotInfo> Registry::CreateSnapshot(const std::string& name) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, FindCurrent(*catalog_, *journal_, name));
  return journal_->Snapshot(*hosted, false);
}

absl::StatusOr<std::vector<SnapshotInfo>> Registry::ListSnapshots(const std::string& name) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, Find(*catalog_, *journal_, name));
  journal_->CatchUp(hosted->name()).IgnoreError();  // Reads go on without a quorum.
  return journal_->ListSnapshots(*hosted);
}

absl::Status Registry::SnapshotAll() { return timer_->Sweep(absl::ZeroDuration()); }

absl::StatusOr<ModelInfo> Registry::Restore(const std::string& name, const std::string& snapshot) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, FindByOwnName(*catalog_, *journal_, name));
  // The old model's memory is about to be freed.
  const uint64_t free_bytes = catalog_->FreeMemoryBytes() + hosted->Info().statistics.memory_bytes;
  OTEG_ASSIGN_OR_RETURN(Model model, LoadNamedSnapshot(*journal_, *hosted, snapshot, free_bytes));
  OTEG_RETURN_IF_ERROR(journal_->Replace(*hosted, std::move(model)));
  spdlog::info("model {} restored to snapshot {}", name, snapshot);
  return Get(name);
}

absl::StatusOr<uint64_t> Registry::RoomToImport(const std::string& name, bool replace) const {
  OTEG_RETURN_IF_ERROR(CheckModelName(name));
  OTEG_RETURN_IF_ERROR(journal_->CatchUp(name));
  const Found old = catalog_->Find(name);
  if (absl::IsFailedPrecondition(old.status())) return old.status();
  if (old.ok() && !replace) return ModelExists(name);
  return catalog_->FreeMemoryBytes() + (old.ok() ? (*old)->Info().statistics.memory_bytes : 0);
}

absl::StatusOr<ModelInfo> Registry::Import(const std::string& name, std::string_view backup,
                                           bool replace) {
  OTEG_ASSIGN_OR_RETURN(const uint64_t room, RoomToImport(name, replace));
  const auto decode = [&]() -> absl::StatusOr<Model> {
    absl::StatusOr<Model> model = DecodeSnapshot(backup, room);
    if (absl::IsDataLoss(model.status()))
      return Invalid("data: not a sound backup: {}", MessageOf(model.status()));
    if (!model.ok()) return Prefixed("data: ", model.status());
    return model;
  };
  const auto hosted = catalog_->Find(name);
  if (hosted.ok() && replace) {
    OTEG_ASSIGN_OR_RETURN(Model model, decode());
    OTEG_RETURN_IF_ERROR(journal_->Replace(**hosted, std::move(model)));
  } else {
    OTEG_RETURN_IF_ERROR(catalog_->WithNewName(name, [&]() -> absl::Status {
      OTEG_ASSIGN_OR_RETURN(Model model, decode());
      return journal_->Add(name, std::move(model));
    }));
  }
  spdlog::info("model {} imported", name);
  return Get(name);
}

}  // namespace oteg
