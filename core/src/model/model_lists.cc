// Lists that were shown: their ids, their reports, the events that follow them, and their results.
#include "axis/id_codec.h"
#include "base/checks.h"
#include "model/field_checks.h"
#include "model/list_planner.h"
#include "model/listing.h"
#include "model/model_state.h"
#include "model/newcomers.h"

namespace oteg {
namespace {

// A list is described as it was, unless its user has since taken more than this many items.
constexpr size_t kMostNewerVisits = 8;
// For this long after a click in a list, its user's events on that item are taken to follow from
// it.
constexpr int64_t kSecondsLed = 1800;

std::span<const Visit> SeenBy(const Learner& learner, uint32_t user) {
  return VisitsOf(learner.HistoriesOf(user).seen);
}

uint32_t AnchorOf(const IdTable& items, const ListId& id) {
  return id.recent.empty() || id.basket > 1 ? kNoSlot : items.FindByHash(id.recent.back());
}

}  // namespace

std::string Model::State::NewListId(const Listing& listing, uint32_t purchase_type) const {
  const RecommendQuery& query = listing.query();
  const Search& search = listing.search();
  if (query.placement.empty()) return "";
  ListId id = {.nonce = NewNonce(),
               .time = absl::ToUnixSeconds(query.time.value_or(listing.clock())),
               .placement = query.placement,
               .user = ShortHashOf(query.user),
               .offset = listing.cursor().offset,
               .origin = query.origin,
               .timed = query.time.has_value(),
               .similar = search.subject.similar,
               .purchase_type = purchase_type,
               .basket = search.subject.basket,
               .slice = search.slice};
  const int64_t ahead = id.time - absl::ToUnixSeconds(listing.clock());
  if (ahead > kMaxSecondsAhead) id.seconds_ahead = ahead;
  const std::span<const Visit> visits = SeenBy(*learner, search.user);
  if (!visits.empty()) id.newest_item = ShortHashOf(items.At(visits.back().item));
  const std::vector<uint64_t>& recent = listing.recent_hashes();
  id.recent.assign(recent.end() - std::min<ptrdiff_t>(std::ssize(recent), kRecentItemsUsed),
                   recent.end());
  for (const std::string_view tag : query.tags) id.tags.push_back(HashOf(tag));
  return id.Text();
}

absl::StatusOr<std::optional<MemoryEstimate>> Model::CheckReports(
    std::span<const ListReport> reports) const {
  const State& state = *state_;
  OTEG_RETURN_IF_ERROR(CheckBatchSize("reports", reports.size()));
  Newcomers newcomers(state.users, state.config.max_users);
  ListPlanner planner(state.lists);
  const auto check = [&](const ListReport& report) -> absl::Status {
    if (report.user != Id()) OTEG_RETURN_IF_ERROR(state.users.Check(report.user));
    OTEG_ASSIGN_OR_RETURN(const ListId id, ListId::Parse(report.list_id, report.user));
    OTEG_RETURN_IF_ERROR(CheckTimeAndTags(state.config, report.time, {}));
    if (report.items.empty() || report.items.size() > kMaxReportedItems)
      return Invalid("items has {} entries: report the 1 to {} that were shown",
                     report.items.size(), kMaxReportedItems);
    OTEG_RETURN_IF_ERROR(CheckIds("items", state.items, report.items));
    if (state.lists.WasReported(id)) return absl::OkStatus();
    OTEG_RETURN_IF_ERROR(planner.AddReport(id, report));
    return state.ranks() && report.user != Id()
               ? newcomers.Admit(report.user, state.users.Find(report.user))
               : absl::OkStatus();
  };
  for (size_t at = 0; at < reports.size(); ++at) {
    if (const absl::Status status = check(reports[at]); !status.ok())
      return Prefixed(ReportPrefix(at, reports.size()), status);
  }
  const ListWork& work = planner.work();
  if (work.impressions > kMaxTagsInCall) {
    return Invalid("reports has {} items in all: at most {} fit in one call", work.impressions,
                   kMaxTagsInCall);
  }
  if (work.reports == 0) return std::nullopt;
  return MemoryEstimate{
      newcomers.Bytes(newcomers.grows() ? state.row_bytes().user : 0) +
          state.lists.GrowthOver(work) +
          state.learner->GrowthOver({.items = state.items.slots(), .lists = work}),
      newcomers.grows()};
}

void Model::State::Report(const ListReport& report, const ListId& id) {
  Upgrade();
  const uint64_t user_hash = HashOf(report.user);
  uint32_t user = users.Find(report.user, user_hash);
  // One who had a history when the list was made has since been forgotten, and stays so.
  if (user == kNoSlot && report.user != Id() && id.newest_item == 0 && ranks())
    user = AddUser(report.user, user_hash);
  const absl::Time made = absl::FromUnixSeconds(id.time);
  ShownList list = {.offset = id.offset,
                    .shown_time = report.time ? absl::ToUnixSeconds(*report.time) : id.shown_time(),
                    .user = user,
                    .slice = static_cast<uint32_t>(id.slice % *config.d),
                    .time = id.timed ? id.time : learner->DefaultTime(made),
                    .subject = {id.similar, FindPurchaseType(id.purchase_type), id.basket},
                    .tag_hashes = id.tags};
  if (id.by_another && config.clock) list.slice = slices.Find({}, made).value_or(0);
  std::vector<uint64_t> hashes;
  for (const Id& item : report.items) {
    list.items.push_back(items.Find(item, hashes.emplace_back(HashOf(item))));
    if (list.items.back() != kNoSlot) catalog.CountShowing(list.items.back(), user);
  }
  for (const uint64_t hash : id.recent) list.recent.push_back(items.FindByHash(hash));
  const std::span<const Visit> visits = SeenBy(*learner, user);
  for (size_t newer = 0; newer <= std::min(visits.size(), kMostNewerVisits) && id.user != 0;
       ++newer) {
    const bool is_all = newer == visits.size();
    if (id.newest_item !=
        (is_all ? 0 : ShortHashOf(items.At(visits[visits.size() - 1 - newer].item))))
      continue;
    list.newer = newer;
    break;
  }

  list.clicks = lists.Report(id, list.shown_time, hashes, list.items, items.size());
  for (ListClick& click : list.clicks) click.anchor = AnchorOf(items, id);
  list.number = lists.reports();
  list.placement = lists.FindPlacement(id.placement);
  learner->LearnList(list);
  if (user != kNoSlot && ranks()) TouchUser(user);
}

absl::StatusOr<std::vector<bool>> Model::ReportLists(std::span<const ListReport> reports,
                                                     const Cancellation& between) {
  OTEG_RETURN_IF_ERROR(CheckReports(reports).status());
  State& state = *state_;
  std::vector<bool> duplicates;
  for (const ListReport& report : reports) {
    if (!duplicates.empty()) OTEG_RETURN_IF_ERROR(Poll(between));
    const ListId id = *ListId::Parse(report.list_id);
    duplicates.push_back(state.lists.WasReported(id));
    if (duplicates.back()) continue;
    state.Report(report, id);
    state.edition = State::NewEdition();
  }
  return duplicates;
}

void Model::State::FollowLists(const Event& event, uint64_t user_hash, EventContext& context) {
  if (lists.placements() == 0 && event.list_id.empty()) return;
  const uint32_t user = context.cell.user;
  std::optional<int64_t> time;
  if (event.time) time = absl::ToUnixSeconds(*event.time);
  const bool is_click = !event.list_id.empty() && event.value.value_or(1) > 0;
  if (is_click) {
    const ListId id = *ListId::Parse(event.list_id);
    context.click = lists.Click(id, user, context.item_hash, time, event.amount.has_value());
    if (context.click) context.click->anchor = AnchorOf(items, id);
  }
  context.led = is_click || lists.WasLed(user, context.item_hash, time, kSecondsLed);
  if (event.amount) lists.CountAmount(user, user_hash, context.item_hash, time, *event.amount);
}

absl::StatusOr<std::vector<PlacementResults>> Model::GetResults(const ResultsQuery& query) const {
  const State& state = *state_;
  if (!query.placement.empty()) OTEG_RETURN_IF_ERROR(CheckName("placement", query.placement));
  OTEG_RETURN_IF_ERROR(CheckTime("start_time", query.start_time));
  std::vector<PlacementResults> all;
  state.ForEachPlacement([&](PlacementResults results, const PlacementTally& tally) {
    if (!query.placement.empty() && query.placement != results.placement) return;
    tally.Report(query, state.items.size(), results);
    all.push_back(std::move(results));
  });
  return all;
}

void Model::State::ForEachPlacement(
    absl::FunctionRef<void(PlacementResults, const PlacementTally&)> visit) const {
  lists.ForEachTally(
      [&](uint32_t placement, PlacementResults results, const PlacementTally& tally) {
        if (results.ordering != Ordering::kBestSellers)
          results.ordering = learner->OrderingAt(placement);
        visit(std::move(results), tally);
      });
}

}  // namespace oteg
