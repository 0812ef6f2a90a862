// A registry's models, their reads and their changes. Snapshots and backups are in
// registry_snapshots.cc, and aliases in registry_aliases.cc.
#include "oteg/registry.h"

#include <spdlog/spdlog.h>

#include "oteg/internal/aliases.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "registry/caretaker.h"
#include "registry/local_journal.h"
#include "registry/routing.h"

namespace oteg {
namespace {

constexpr std::chrono::seconds kLongestRevisionWait(2);

absl::StatusOr<uint64_t> Commit(const Lookup& lookup, const std::string& name, Change change) {
  OTEG_ASSIGN_OR_RETURN(const FeedbackReply reply,
                        SubmitToAll(lookup, name, name, std::move(change)));
  return reply.revision;
}

// An alias's revisions are those of its first arm, which is given each change last. A replica may
// still be applying the others'.
absl::Status AwaitOtherArms(const Lookup& lookup, const std::string& name, uint64_t revision,
                            uint64_t reached) {
  const std::vector<std::string> models = ModelsOf(lookup.catalog.SplitOf(name));
  for (const std::string& model : std::span(models).subspan(1)) {
    const Found hosted = lookup.catalog.Find(model);
    if (hosted.ok() && (*hosted)->current_as_of >= revision) continue;
    OTEG_RETURN_IF_ERROR(lookup.CatchUp(model));
    if (hosted.ok()) (*hosted)->current_as_of = reached;
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Registry>> Registry::Open(const RegistryOptions& options) {
  for (const auto& [field, count] :
       {std::pair("keep_snapshots", options.keep_snapshots),
        {"keep_requested_snapshots", options.keep_requested_snapshots}}) {
    if (count < 1) return Invalid("{} = {}: must be at least 1", field, count);
  }
  auto catalog = std::make_unique<Catalog>(options);
  OTEG_ASSIGN_OR_RETURN(auto journal, OpenLocalJournal(*catalog));
  if (!options.recover_in_background) catalog->resources().workers.AwaitIdle();
  return std::make_unique<Registry>(std::move(catalog), std::move(journal));
}

Registry::Registry(std::unique_ptr<Catalog> catalog, std::unique_ptr<Journal> journal)
    : catalog_(std::move(catalog)),
      journal_(std::move(journal)),
      caretaker_(std::make_unique<Caretaker>(*catalog_, *journal_)) {}

Registry::~Registry() { catalog_->resources().stopping = true; }

absl::StatusOr<ModelInfo> Registry::Create(const std::string& name, const ModelConfig& config) {
  OTEG_RETURN_IF_ERROR(journal_->CatchUp(name, {}));
  OTEG_RETURN_IF_ERROR(catalog_->WithNewName(name, [&]() -> absl::Status {
    absl::StatusOr<LeasedModel> model = CreateLeased(config, catalog_->resources().memory);
    OTEG_RETURN_IF_ERROR(Prefixed("config.", model.status()));
    return journal_->Add(name, *std::move(model));
  }));
  spdlog::info("model {} created", name);
  return Get(name);
}

absl::StatusOr<uint64_t> Registry::Delete(const std::string& name, const Patience& patience) {
  const Lookup lookup = {*catalog_, *journal_, patience};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.FindByOwnName(name));
  OTEG_RETURN_IF_ERROR(journal_->Delete(*hosted));
  spdlog::info("model {} deleted", name);
  return hosted->Info().revision;
}

absl::StatusOr<ModelInfo> Registry::Get(const std::string& name, const Patience& patience) const {
  const Lookup lookup = {*catalog_, *journal_, patience};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.Find(name));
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
  const Lookup lookup = {*catalog_, *journal_, patience};
  if (const Found hosted = catalog_->Resolve(name); hosted.ok())
    OTEG_RETURN_IF_ERROR((*hosted)->AwaitRecovery(patience));
  const auto give_up = std::chrono::steady_clock::now() + kLongestRevisionWait;
  while (true) {
    const Found hosted = catalog_->Resolve(name);
    const uint64_t reached = hosted.ok() ? (*hosted)->Info().revision : 0;
    if (reached >= revision) return AwaitOtherArms(lookup, name, revision, reached);
    // The revision may be that of the model which the alias stood for before.
    if (catalog_->TargetOf(name) != name) return lookup.CatchUp(name);
    OTEG_RETURN_IF_ERROR(Poll(patience));
    if (std::chrono::steady_clock::now() > give_up) {
      if (!hosted.ok()) return lookup.Find(name).status();
      return Error(Code::kUnavailable, "min_revision = {}: model {} is at revision {} here",
                   revision, Quoted(name), reached);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

JournalStatus Registry::GetJournalStatus() const { return journal_->Status(); }

absl::Status Registry::Read(const std::string& name, Reader reader,
                            const Patience& patience) const {
  const Lookup lookup = {*catalog_, *journal_, patience};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.Find(name));
  absl::Status status = hosted->Read(reader, patience);
  if (!absl::IsNotFound(status)) return status;
  // Meanwhile an alias may have been moved, and its old model deleted.
  const Found again = catalog_->Resolve(name);
  return again.ok() && *again != hosted ? (*again)->Read(reader, patience) : status;
}

absl::StatusOr<FeedbackReply> Registry::Feedback(const std::string& name, std::vector<Event> events,
                                                 const Patience& patience) {
  return SubmitToAll({*catalog_, *journal_, patience}, name, name, LearnEvents{std::move(events)});
}

absl::StatusOr<ReportReply> Registry::ReportLists(const std::string& name,
                                                  std::vector<ListReport> reports,
                                                  const Patience& patience) {
  OTEG_ASSIGN_OR_RETURN(
      const FeedbackReply reply,
      SubmitToAll({*catalog_, *journal_, patience}, name, name, ShownLists{std::move(reports)}));
  return ReportReply{std::ranges::count_if(reply.results, &FeedbackResult::duplicate),
                     reply.revision};
}

absl::StatusOr<uint64_t> Registry::ForgetUser(const std::string& name, const Id& user, bool purge,
                                              const Patience& patience) {
  const Lookup lookup = {*catalog_, *journal_, patience};
  OTEG_RETURN_IF_ERROR(lookup.CatchUp(name));
  const std::vector<std::string> models = ModelsOf(catalog_->SplitOf(name));
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision, Commit(lookup, name, ForgetId{user}));
  for (const std::string& model : std::span(models).first(purge ? models.size() : 0)) {
    OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.Find(model));
    OTEG_RETURN_IF_ERROR(journal_->Snapshot(*hosted, SnapshotKind::kPurging, {}).status());
  }
  return revision;
}

absl::StatusOr<uint64_t> Registry::SetPlacements(const std::string& name, PlacementChanges changes,
                                                 const Patience& patience) {
  return Commit({*catalog_, *journal_, patience}, name, std::move(changes));
}

absl::StatusOr<uint64_t> Registry::MergeUsers(const std::string& name, const Id& visitor,
                                              const Id& account, const Patience& patience) {
  return Commit({*catalog_, *journal_, patience}, name, UserMerge{visitor, account});
}

absl::StatusOr<uint64_t> Registry::ClearDislikes(const std::string& name, const Id& user,
                                                 std::vector<Id> items, const Patience& patience) {
  return Commit({*catalog_, *journal_, patience}, name, LiftedDislikes{user, std::move(items)});
}

absl::StatusOr<uint64_t> Registry::EditItems(const std::string& name, std::vector<ItemEdit> edits,
                                             const Patience& patience) {
  return Commit({*catalog_, *journal_, patience}, name, ItemEdits{std::move(edits)});
}

absl::StatusOr<uint64_t> Registry::SetUsers(const std::string& name, std::vector<User> users,
                                            const Patience& patience) {
  return Commit({*catalog_, *journal_, patience}, name, ChangeUsers{std::move(users)});
}

absl::StatusOr<uint64_t> Registry::SetItems(const std::string& name, std::vector<Item> items,
                                            ItemFields fields, const Patience& patience) {
  return Commit({*catalog_, *journal_, patience}, name, ChangeItems{std::move(items), fields});
}

absl::StatusOr<uint64_t> Registry::ForgetItem(const std::string& name, const Id& item,
                                              const Patience& patience) {
  return Commit({*catalog_, *journal_, patience}, name, ForgetItemId{item});
}

}  // namespace oteg
