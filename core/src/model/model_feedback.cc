// Learning. Every event is planned first, with no change to the model, and then cannot fail.
#include "base/checks.h"
#include "base/flat_hash.h"
#include "base/memory.h"
#include "model/event_codec.h"
#include "model/field_checks.h"
#include "model/list_planner.h"
#include "model/model_state.h"
#include "model/newcomers.h"

namespace oteg {

struct Model::State::Plan {
  Index cell{};  // As of planning: an earlier event of the batch may yet fill a kNoSlot.
  uint64_t user_hash = 0;
  uint64_t item_hash = 0;
  uint64_t id_hash = 0;
  uint64_t content_hash = 0;
  std::optional<FeedbackResult> remembered;  // The answer, if the window has it.
  std::optional<size_t> repeats;             // An earlier event of the batch with this request id.

  bool duplicate() const { return remembered || repeats; }
};

struct Model::PreparedBatch::Work {
  uint64_t edition = 0;
  int64_t step = 0;
  const Event* events = nullptr;
  std::vector<State::Plan> plans;
};

namespace {

// In a batch, memory is asked for this many events before it is needed.
constexpr size_t kLookAhead = 8;

absl::Status ReusedRequestId(const Event& event) {
  return Error(Code::kAlreadyExists, "request_id = {}: was already used for a different event",
               Quoted(event.request_id));
}

// Adds the event's type to `types`, if it is new there. Returns its number, as in Visit.
absl::StatusOr<uint32_t> AddType(const Event& event, std::vector<std::string>& types) {
  if (event.type.empty()) return 0;
  const size_t at = std::ranges::find(types, event.type) - types.begin();
  if (at == kMaxEventTypes) {
    return Error(Code::kResourceExhausted,
                 "type = {}: is new, and the model has its {} types of event, from {} to {}; put "
                 "finer distinctions in tags",
                 Quoted(event.type), kMaxEventTypes, Quoted(types[0]), Quoted(types.back()));
  }
  if (at == types.size()) types.push_back(event.type);
  return at + 1;
}

}  // namespace

bool Model::State::IsOfForgotten(const Event& event, uint32_t item, uint64_t item_hash) const {
  return item == kNoSlot && event.value == 0 && forgotten.Has(item_hash);
}

absl::Status Model::State::PlanEvent(const Event& event, Plan& plan) const {
  OTEG_RETURN_IF_ERROR(CheckTime("time", event.time));
  const absl::StatusOr<Index> cell = Locate(event.cell, plan.user_hash, plan.item_hash, event.time);
  if (!cell.ok()) return Prefixed("cell.", cell.status());
  plan.cell = *cell;
  OTEG_RETURN_IF_ERROR(CheckEventFields(config, event));
  if (event.request_id.empty()) return absl::OkStatus();

  OTEG_RETURN_IF_ERROR(CheckKey("request_id", event.request_id));
  const uint64_t plain_hash = ContentHash(event, plan.cell.slice);
  plan.content_hash = WithList(ranks() ? WithContext(plain_hash, event) : plain_hash, event);
  if (const RequestWindow::Entry* entry = requests.Find(plan.id_hash)) {
    // A sender that was upgraded with the model may retry with fields that it could not send
    // before.
    const bool was_plain = entry->step <= format_2_steps;
    if (entry->content_hash != (was_plain ? plain_hash : plan.content_hash))
      return ReusedRequestId(event);
    plan.remembered = {entry->prediction, entry->step, true};
  }
  return absl::OkStatus();
}

absl::StatusOr<MemoryEstimate> Model::State::PlanBatch(std::span<const Event> events,
                                                       std::vector<Plan>& plans) const {
  OTEG_RETURN_IF_ERROR(CheckBatchSize("events", events.size()));
  plans.clear();
  plans.reserve(events.size());
  for (const Event& event : events) {
    plans.push_back(
        {.user_hash = HashOf(event.cell.user),
         .item_hash = HashOf(event.cell.item),
         .id_hash = event.request_id.empty() ? 0 : HashOf(std::string_view(event.request_id))});
  }
  FlatMap<uint64_t, size_t> first_with_id;
  Newcomers new_users(users, config.max_users);
  Newcomers new_items(items);
  Workload work = {};
  size_t own_tags = 0;
  FlatSet<std::string_view> distinct_tags;
  std::optional<std::vector<std::string>> all_types;
  size_t with_id = 0;
  ListPlanner planner(lists);
  const auto plan_one = [&](size_t at) -> absl::Status {
    const Event& event = events[at];
    Plan& plan = plans[at];
    OTEG_RETURN_IF_ERROR(PlanEvent(event, plan));
    if (plan.remembered) return absl::OkStatus();
    if (!event.request_id.empty() && events.size() > 1) {
      if (first_with_id.empty()) first_with_id.reserve(events.size());
      if (const auto [first, added] = first_with_id.try_emplace(plan.id_hash, at); !added) {
        plan.repeats = first->second;
        return plans[first->second].content_hash == plan.content_hash ? absl::OkStatus()
                                                                      : ReusedRequestId(event);
      }
    }
    ++work.events;
    own_tags += event.tags.size();
    if (ranks()) {
      work.user_rows += learner->RowsOwedFor(plan.cell.user);
      distinct_tags.insert(event.tags.begin(), event.tags.end());
      for (const uint32_t tag : user_tags.Of(plan.cell.user))
        distinct_tags.insert(user_tags.NameOf(tag));
      work.tags += event.tags.size() + user_tags.Of(plan.cell.user).size();
    }
    if (ranks() && !event.type.empty() && std::ranges::count(types, event.type) == 0) {
      if (!all_types) all_types = types;
      OTEG_RETURN_IF_ERROR(AddType(event, *all_types).status());
    }
    if (!event.list_id.empty()) planner.AddClick(*ListId::Parse(event.list_id));
    if (event.amount) planner.AddAmount();
    with_id += event.request_id.empty() ? 0 : 1;
    if (IsOfForgotten(event, plan.cell.item, plan.item_hash)) return absl::OkStatus();
    OTEG_RETURN_IF_ERROR(Prefixed("cell.", new_users.Admit(event.cell.user, plan.cell.user)));
    return Prefixed("cell.", new_items.Admit(event.cell.item, plan.cell.item));
  };
  for (size_t at = 0; at < events.size(); ++at) {
    if (at + 2 * kLookAhead < plans.size()) {
      const Plan& soon = plans[at + kLookAhead];
      const Plan& later = plans[at + 2 * kLookAhead];
      users.Prefetch(soon.user_hash, later.user_hash);
      items.Prefetch(soon.item_hash, later.item_hash);
      if (later.id_hash != 0) requests.Prefetch(later.id_hash);
    }
    if (const absl::Status status = plan_one(at); !status.ok()) {
      return Prefixed(EventPrefix(at, events.size()), status);
    }
  }
  OTEG_RETURN_IF_ERROR(CheckTagsInCall("events", own_tags));
  work.items = items.slots() + new_items.count();
  work.distinct_tags = distinct_tags.size();
  work.new_users = new_users.count();
  work.lists = planner.work();
  const bool adds_ids = new_users.grows() || new_items.grows();
  const RowBytes rows = adds_ids ? row_bytes() : RowBytes{};
  return MemoryEstimate{new_users.Bytes(rows.user) + new_items.Bytes(rows.item) +
                            learner->GrowthOver(work) + lists.GrowthOver(work.lists) +
                            requests.GrowthOver(with_id),
                        adds_ids};
}

// Learning takes longer than planning, so it looks less far ahead.
void Model::State::Prefetch(std::span<const Plan> coming) const {
  if (coming.size() <= kLookAhead / 2) return;
  const Plan& soon = coming[kLookAhead / 4];
  const Index later = coming[kLookAhead / 2].cell;
  if (soon.id_hash != 0) requests.Prefetch(soon.id_hash);
  if (soon.cell.user == kNoSlot || soon.cell.item == kNoSlot) return;
  catalog.Prefetch(soon.cell.item);
  learner->Prefetch(soon.cell, later.user == kNoSlot || later.item == kNoSlot ? soon.cell : later);
}

double Model::State::Teach(const Event& event, const Plan& plan, EventContext& context) {
  Index& cell = context.cell;
  context.new_user = cell.user == kNoSlot;
  context.unlisted_item = cell.item == kNoSlot;
  if (context.new_user) cell.user = AddUser(event.cell.user, plan.user_hash);
  if (context.unlisted_item) cell.item = AddItem(event.cell.item, plan.item_hash);
  if (ranks()) context.type = *AddType(event, types);
  context.new_item = catalog.EventsOf(cell.item) == 0;
  context.ids = users.size() + items.size();

  FollowLists(event, plan.user_hash, context);
  const double prediction = learner->Learn(context, event);
  TouchUser(cell.user);
  catalog.CountEvent(cell.item, cell.user, format_2_steps == kNotUpgraded);
  return prediction;
}

FeedbackResult Model::State::Apply(const Event& event, const Plan& plan, Pauses& pauses) {
  EventContext context{
      .cell = plan.cell, .step = step + 1, .item_hash = plan.item_hash, .pauses = pauses};
  Index& cell = context.cell;
  // An earlier event of the batch may have added the id, or made the model forget the user.
  if (cell.user == kNoSlot || config.max_users)
    cell.user = users.Find(event.cell.user, plan.user_hash);
  if (cell.item == kNoSlot) cell.item = items.Find(event.cell.item, plan.item_hash);
  const double prediction =
      IsOfForgotten(event, cell.item, plan.item_hash) ? 0 : Teach(event, plan, context);
  // Teach may let readers in. Were the step to move before then, one could prepare a retry of this
  // event that lacks its request id and yet passes as current.
  ++step;
  if (event.bookmark)
    bookmarks.Advance(HashOf(std::string_view(event.bookmark->name)), event.bookmark->position);
  if (!event.request_id.empty()) requests.Add({plan.id_hash, plan.content_hash, prediction, step});
  return {prediction, step, false};
}

absl::StatusOr<std::vector<FeedbackResult>> Model::State::ApplyBatch(std::span<const Event> events,
                                                                     std::span<const Plan> plans,
                                                                     const Cancellation& between,
                                                                     bool upgrades) {
  constexpr size_t kEventsAhead = 2;
  std::vector<FeedbackResult> results(events.size());
  Pauses pauses(between);
  for (size_t at = 0; at < events.size(); ++at) {
    if (at > 0) OTEG_RETURN_IF_ERROR(Poll(between));
    const Plan& plan = plans[at];
    Prefetch(plans.subspan(at));
    // Another core may have written them.
    if (at + kEventsAhead < events.size()) oteg::Prefetch(events.subspan(at + kEventsAhead, 1));
    if (plan.duplicate()) {
      results[at] = plan.repeats ? results[*plan.repeats] : *plan.remembered;
      results[at].duplicate = true;
    } else {
      if (upgrades) Upgrade();
      results[at] = Apply(events[at], plan, pauses);
      OTEG_RETURN_IF_ERROR(pauses.status());
    }
  }
  return results;
}

absl::StatusOr<FeedbackResult> Model::Learn(const Event& event) {
  thread_local std::vector<State::Plan> plans;
  OTEG_RETURN_IF_ERROR(state_->PlanBatch({&event, 1}, plans).status());
  if (plans[0].remembered) return *plans[0].remembered;
  const Cancellation endless;
  Pauses pauses(endless);
  state_->Upgrade();
  return state_->Apply(event, plans[0], pauses);
}

absl::StatusOr<std::vector<FeedbackResult>> Model::Learn(std::span<const Event> events) {
  return Learn(events, PreparedBatch());
}

absl::StatusOr<std::vector<FeedbackResult>> Model::Learn(std::span<const Event> events,
                                                         const PreparedBatch& prepared,
                                                         const Cancellation& between) {
  const PreparedBatch::Work* work = prepared.work.get();
  const bool current = work != nullptr && work->edition == state_->edition &&
                       work->step == state_->step && work->events == events.data() &&
                       work->plans.size() == events.size();
  if (current) return state_->ApplyBatch(events, work->plans, between);
  std::vector<State::Plan> plans;
  OTEG_RETURN_IF_ERROR(state_->PlanBatch(events, plans).status());
  return state_->ApplyBatch(events, plans, between);
}

absl::StatusOr<std::vector<FeedbackResult>> ModelInternals::Replay(Model& model,
                                                                   std::span<const Event> events,
                                                                   const Cancellation& between) {
  std::vector<Model::State::Plan> plans;
  OTEG_RETURN_IF_ERROR(model.state_->PlanBatch(events, plans).status());
  return model.state_->ApplyBatch(events, plans, between, false);
}

absl::StatusOr<SenderProgress> Model::GetProgress(const std::string& bookmark,
                                                  std::span<const std::string> request_ids) const {
  OTEG_RETURN_IF_ERROR(CheckBatchSize("request_ids", request_ids.size()));
  SenderProgress progress = {state_->bookmarks.PositionOf(HashOf(std::string_view(bookmark)))};
  for (int32_t at = 0; at < std::ssize(request_ids); ++at) {
    if (state_->requests.Find(HashOf(std::string_view(request_ids[at]))) != nullptr)
      progress.known_places.push_back(at);
  }
  return progress;
}

absl::StatusOr<Model::PreparedBatch> Model::Prepare(std::span<Event> events) const {
  const auto work = std::make_shared<PreparedBatch::Work>(
      PreparedBatch::Work{state_->edition, state_->step, events.data()});
  OTEG_ASSIGN_OR_RETURN(const MemoryEstimate growth, state_->PlanBatch(events, work->plans));
  PreparedBatch prepared{.adds_ids = growth.adds_ids, .work = work, .added_bytes = growth.bytes};
  for (size_t at = 0; at < events.size(); ++at) {
    const State::Plan& plan = work->plans[at];
    events[at].cell.slice = int64_t{plan.cell.slice};
    if (plan.remembered) {
      prepared.duplicates.push_back(*plan.remembered);
    } else {
      prepared.changes_model = true;
    }
  }
  if (prepared.changes_model) prepared.duplicates.clear();
  return prepared;
}

}  // namespace oteg
