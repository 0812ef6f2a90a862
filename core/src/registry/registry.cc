// A registry's models, their reads and their changes. Snapshots and backups are in
// registry_snapshots.cc, and aliases in registry_aliases.cc.
#include "oteg/registry.h"

#include <spdlog/spdlog.h>

#include "oteg/internal/aliases.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "registry/local_journal.h"
#include "registry/routing.h"
#include "registry/snapshot_scheduler.h"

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
  const std::vector<std::string> models = ModelsOf(lookup.table.SplitOf(name));
  for (const std::string& model : std::span(models).subspan(1)) {
    const Found hosted = lookup.table.Find(model);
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
  auto table = std::make_unique<ModelTable>(options);
  OTEG_ASSIGN_OR_RETURN(auto journal, OpenLocalJournal(*table));
  if (!options.recover_in_background) table->resources().workers.AwaitIdle();
  return std::make_unique<Registry>(std::move(table), std::move(journal));
}

Registry::Registry(std::unique_ptr<ModelTable> table, std::unique_ptr<Journal> journal)
    : table_(std::move(table)),
      journal_(std::move(journal)),
      snapshot_scheduler_(std::make_unique<SnapshotScheduler>(*table_, *journal_)) {}

Registry::~Registry() { table_->resources().stopping = true; }

absl::StatusOr<ModelInfo> Registry::Create(const std::string& name, const ModelConfig& config) {
  OTEG_RETURN_IF_ERROR(journal_->CatchUp(name, {}));
  OTEG_RETURN_IF_ERROR(table_->WithNewName(name, [&]() -> absl::Status {
    absl::StatusOr<LeasedModel> model = CreateLeased(config, table_->resources().memory);
    OTEG_RETURN_IF_ERROR(Prefixed("config.", model.status()));
    return journal_->Add(name, *std::move(model));
  }));
  spdlog::info("model {} created", name);
  return Get(name);
}

absl::StatusOr<uint64_t> Registry::Delete(const std::string& name,
                                          const Cancellation& cancellation) {
  const Lookup lookup = {*table_, *journal_, cancellation};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.FindByOwnName(name));
  OTEG_RETURN_IF_ERROR(journal_->Delete(*hosted));
  spdlog::info("model {} deleted", name);
  return hosted->Info().revision;
}

absl::StatusOr<ModelInfo> Registry::Get(const std::string& name,
                                        const Cancellation& cancellation) const {
  const Lookup lookup = {*table_, *journal_, cancellation};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.Find(name));
  return hosted->Info();
}

std::vector<ModelInfo> Registry::List(const std::string& after, size_t limit) const {
  std::vector<ModelInfo> models;
  for (const auto& hosted : table_->List(after, limit)) models.push_back(hosted->Info());
  return models;
}

absl::Status Registry::AwaitRevision(const std::string& name, uint64_t revision,
                                     const Cancellation& cancellation) const {
  if (revision == 0) return absl::OkStatus();
  OTEG_RETURN_IF_ERROR(CheckModelName(name));
  const Lookup lookup = {*table_, *journal_, cancellation};
  if (const Found hosted = table_->Resolve(name); hosted.ok())
    OTEG_RETURN_IF_ERROR((*hosted)->AwaitRecovery(cancellation));
  const auto give_up = std::chrono::steady_clock::now() + kLongestRevisionWait;
  while (true) {
    const Found hosted = table_->Resolve(name);
    const uint64_t reached = hosted.ok() ? (*hosted)->Info().revision : 0;
    if (reached >= revision) return AwaitOtherArms(lookup, name, revision, reached);
    // The revision may be that of the model which the alias stood for before.
    if (table_->TargetOf(name) != name) return lookup.CatchUp(name);
    OTEG_RETURN_IF_ERROR(Poll(cancellation));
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
                            const Cancellation& cancellation) const {
  const Lookup lookup = {*table_, *journal_, cancellation};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.Find(name));
  absl::Status status = hosted->Read(reader, cancellation);
  if (!absl::IsNotFound(status)) return status;
  // Meanwhile an alias may have been moved, and its old model deleted.
  const Found again = table_->Resolve(name);
  return again.ok() && *again != hosted ? (*again)->Read(reader, cancellation) : status;
}

absl::StatusOr<FeedbackReply> Registry::Feedback(const std::string& name, std::vector<Event> events,
                                                 const Cancellation& cancellation) {
  return SubmitToAll({*table_, *journal_, cancellation}, name, name,
                     LearnEvents{std::move(events)});
}

absl::StatusOr<ReportReply> Registry::ReportLists(const std::string& name,
                                                  std::vector<ListReport> reports,
                                                  const Cancellation& cancellation) {
  OTEG_ASSIGN_OR_RETURN(
      const FeedbackReply reply,
      SubmitToAll({*table_, *journal_, cancellation}, name, name, ShownLists{std::move(reports)}));
  return ReportReply{std::ranges::count_if(reply.results, &FeedbackResult::duplicate),
                     reply.revision};
}

absl::StatusOr<uint64_t> Registry::ForgetUser(const std::string& name, const Id& user, bool purge,
                                              const Cancellation& cancellation) {
  const Lookup lookup = {*table_, *journal_, cancellation};
  OTEG_RETURN_IF_ERROR(lookup.CatchUp(name));
  const std::vector<std::string> models = ModelsOf(table_->SplitOf(name));
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision, Commit(lookup, name, ForgetId{user}));
  for (const std::string& model : std::span(models).first(purge ? models.size() : 0)) {
    OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.Find(model));
    OTEG_RETURN_IF_ERROR(journal_->Snapshot(*hosted, SnapshotKind::kPurging, {}).status());
  }
  return revision;
}

absl::StatusOr<uint64_t> Registry::SetPlacements(const std::string& name, PlacementChanges changes,
                                                 const Cancellation& cancellation) {
  return Commit({*table_, *journal_, cancellation}, name, std::move(changes));
}

absl::StatusOr<uint64_t> Registry::MergeUsers(const std::string& name, const Id& visitor,
                                              const Id& account, const Cancellation& cancellation) {
  return Commit({*table_, *journal_, cancellation}, name, UserMerge{visitor, account});
}

absl::StatusOr<uint64_t> Registry::ClearDislikes(const std::string& name, const Id& user,
                                                 std::vector<Id> items,
                                                 const Cancellation& cancellation) {
  return Commit({*table_, *journal_, cancellation}, name, LiftedDislikes{user, std::move(items)});
}

absl::StatusOr<uint64_t> Registry::EditItems(const std::string& name, std::vector<ItemEdit> edits,
                                             const Cancellation& cancellation) {
  return Commit({*table_, *journal_, cancellation}, name, ItemEdits{std::move(edits)});
}

absl::StatusOr<uint64_t> Registry::SetUsers(const std::string& name, std::vector<User> users,
                                            const Cancellation& cancellation) {
  return Commit({*table_, *journal_, cancellation}, name, ChangeUsers{std::move(users)});
}

absl::StatusOr<uint64_t> Registry::SetItems(const std::string& name, std::vector<Item> items,
                                            ItemFields fields, const Cancellation& cancellation) {
  return Commit({*table_, *journal_, cancellation}, name, ChangeItems{std::move(items), fields});
}

absl::StatusOr<uint64_t> Registry::ForgetItem(const std::string& name, const Id& item,
                                              const Cancellation& cancellation) {
  return Commit({*table_, *journal_, cancellation}, name, ForgetItemId{item});
}

}  // namespace oteg
