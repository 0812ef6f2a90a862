#include "absl/time/clock.h"
#include "method.h"
#include "oteg/internal/slice_clock.h"
#include "wire/convert_results.h"

namespace oteg {
namespace {

// Up to this size, a prediction by the exact engine takes some tens of microseconds.
constexpr int64_t kCellsOfQuickModel = 20'000;
// A longer list is in the memory accounts, at about this much for each place.
constexpr int64_t kShortList = 1000;
constexpr int64_t kPlaceBytes = 320;

bool PredictsQuickly(const ModelConfig& config) {
  return config.engine == EngineKind::kFactored ||
         (config.engine == EngineKind::kExact &&
          *config.m * *config.n * *config.d <= kCellsOfQuickModel);
}

Lane LaneFor(int64_t entries) { return entries > kShortList ? Lane::kBulkRead : Lane::kLongRead; }

absl::Status LeaseList(Call& call, int64_t count) {
  if (count <= kShortList || count > int64_t{kMaxBatchSize}) return absl::OkStatus();
  return call.lease().Resize(call.lease().bytes() + count * kPlaceBytes, "a list of this length");
}

void Fill(const Prediction& prediction, int64_t step, uint64_t revision,
          v1::PredictResponse& response) {
  response.set_value(prediction.value);
  response.set_step(step);
  response.set_unknown_user(prediction.unknown_user);
  response.set_unknown_item(prediction.unknown_item);
  response.set_revision(static_cast<int64_t>(revision));
  if (!prediction.interval) return;
  response.mutable_interval()->set_low(prediction.interval->low);
  response.mutable_interval()->set_high(prediction.interval->high);
}

void Fill(const FeedbackResult& result, uint64_t revision, v1::FeedbackResponse& response) {
  response.set_prediction(result.prediction);
  response.set_step(result.step);
  response.set_duplicate(result.duplicate);
  response.set_revision(static_cast<int64_t>(revision));
}

absl::Status PredictFrom(const Model& model, uint64_t revision, const v1::PredictRequest& request,
                         v1::PredictResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const Prediction prediction,
                        model.PredictWithin(FromWire(request.cell()), request.coverage()));
  Fill(prediction, model.step(), revision, response);
  return absl::OkStatus();
}

using Reading = absl::FunctionRef<absl::Status(const Model&, const Cancellation&)>;

// Answers from one state of the model. A writer that waits for a reader makes later readers wait
// too, so work that turns out to be long starts again in a writer's turn, where it holds up no
// reader. If it has lasted as long as a copy would take, it starts again on a copy, and holds up no
// one.
absl::Status ReadAtOneStep(Call& call, const std::string& name, uint64_t& revision, Reading read) {
  constexpr double kCopiedBytesPerSecond = 300e6;
  const auto until = [&](const Model& model, uint64_t seen, auto is_overdue) {
    revision = seen;
    absl::Status waning;
    return read(model, [&] {
      if (waning.ok()) waning = is_overdue() ? absl::AbortedError("") : Poll(call.cancellation());
      return waning;
    });
  };
  absl::Duration copy_time;
  const auto briefly = [&](const Model& model, uint64_t seen) {
    SliceClock clock;
    absl::Status status = until(model, seen, [&] { return clock.IsDue(); });
    if (absl::IsAborted(status))
      copy_time = absl::Seconds(static_cast<double>(model.MemoryBytes()) / kCopiedBytesPerSecond);
    return status;
  };
  absl::Status status = call.registry().Read(name, briefly, call.cancellation());
  if (!absl::IsAborted(status)) return status;
  const auto in_turn = [&](absl::Duration longest) {
    return call.serving().ReadInTurn(
        name, call.cancellation(), [&](const Model& model, uint64_t seen) {
          return until(model, seen, [end = absl::Now() + longest] { return absl::Now() > end; });
        });
  };
  if (absl::ToChronoMilliseconds(copy_time) > SliceClock::kWhole) status = in_turn(copy_time);
  if (!absl::IsAborted(status)) return status;
  status = call.serving().ReadCopy(
      name, "", call.cancellation(),
      [&](const Model& model, uint64_t seen) { return until(model, seen, [] { return false; }); });
  const bool has_no_room = absl::IsAborted(status) || absl::IsResourceExhausted(status);
  return has_no_room ? in_turn(absl::InfiniteDuration()) : status;
}

// Reads the model that is to answer the user, once `route` has been set to it.
template <typename Request, typename Response>
absl::Status ReadFor(Call& call, const Request& request, const Id& user, Response& response,
                     Route& route, Reading read) {
  OTEG_RETURN_IF_ERROR(AwaitRevision(call, request));
  const std::string& name = request.model();
  absl::Status status;
  // Meanwhile an alias may have been moved, and its old model deleted.
  for (int tries = 0; tries == 0 || (tries == 1 && absl::IsNotFound(status)); ++tries) {
    OTEG_ASSIGN_OR_RETURN(
        route, call.serving().RouteFor(name, call.Asked(name), user, call.cancellation()));
    // An alias's revisions are those of its first arm.
    const uint64_t of_alias = route.origin.experiment != 0 ? call.serving().RevisionOf(name) : 0;
    uint64_t revision = 0;
    status = ReadAtOneStep(call, route.model, revision, read);
    response.set_revision(static_cast<int64_t>(of_alias != 0 ? of_alias : revision));
  }
  return status;
}

absl::Status PredictInTurn(Call& call, const v1::PredictRequest& request,
                           v1::PredictResponse& response) {
  Route route;
  OTEG_RETURN_IF_ERROR(ReadFor(call, request, UserOf(request.cell()), response, route,
                               [&](const Model& model, const Cancellation& /*cancellation*/) {
                                 return PredictFrom(model, 0, request, response);
                               }));
  if (call.serving().IsSplit(request.model())) response.set_model(route.model);
  return absl::OkStatus();
}

// In place, if that means no waiting.
std::optional<absl::Status> Predict(Call& call, const v1::PredictRequest& request,
                                    v1::PredictResponse& response) {
  std::optional<absl::Status> status;
  const auto read = [&](const Model& model, uint64_t revision) {
    if (PredictsQuickly(model.config())) status = PredictFrom(model, revision, request, response);
    return absl::OkStatus();
  };
  if (!call.serving().IsSplit(request.model()))
    call.serving().TryRead(request.model(), request.min_revision(), read);
  return status ? status : Defer(call, Lane::kQuickRead, &PredictInTurn);
}

// Each arm that has one of the users is asked for all the cells, so that an error names its own.
absl::Status BatchPredict(Call& call, const v1::BatchPredictRequest& request,
                          v1::BatchPredictResponse& response) {
  const std::vector<Cell> cells = AllFromWire<Cell>(request.cells(), FromWire);
  const std::string& name = request.model();
  const bool is_split = call.serving().IsSplit(name);
  std::map<std::string, std::pair<std::vector<Prediction>, int64_t>> answers;
  for (size_t at = 0; at < std::max<size_t>(1, cells.size()); ++at) {
    const Id user = cells.empty() ? Id() : cells[at].user;
    Route route;
    if (is_split) {
      OTEG_ASSIGN_OR_RETURN(route, call.serving().RouteFor(name, name, user, call.cancellation()));
    }
    const auto [answer, is_new] = answers.try_emplace(route.model);
    auto& [predictions, step] = answer->second;
    const auto predict = [&, &predictions = predictions, &step = step](
                             const Model& model, const Cancellation& cancellation) -> absl::Status {
      OTEG_ASSIGN_OR_RETURN(predictions,
                            model.PredictWithin(cells, request.coverage(), cancellation));
      step = model.step();
      return absl::OkStatus();
    };
    if (is_new) OTEG_RETURN_IF_ERROR(ReadFor(call, request, user, response, route, predict));
    if (!cells.empty())
      Fill(predictions[at], step, response.revision(), *response.add_predictions());
  }
  return absl::OkStatus();
}

absl::Status AnswerWithList(Call& call, const auto& request, auto& response,
                            const auto& make_list) {
  auto query = FromWire(request);
  OTEG_RETURN_IF_ERROR(LeaseList(call, query.count));
  Route route;
  return ReadFor(call, request, query.user, response, route,
                 [&](const Model& model, const Cancellation& cancellation) -> absl::Status {
                   query.origin = route.origin;
                   OTEG_ASSIGN_OR_RETURN(auto list, make_list(model, query, cancellation));
                   list.model = route.model;
                   list.best_sellers = route.origin.best_sellers;
                   ToWire(list, response);
                   response.set_step(model.step());
                   return absl::OkStatus();
                 });
}

absl::Status CheckHasNoItem(const v1::Cell& cell) {
  if (ItemOf(cell) == Id()) return absl::OkStatus();
  return Invalid("cell.{} is set: Recommend chooses the item; to limit its choice, use candidates",
                 cell.has_j() ? "j" : "item");
}

absl::Status Recommend(Call& call, const v1::RecommendRequest& request,
                       v1::RecommendResponse& response) {
  OTEG_RETURN_IF_ERROR(CheckHasNoItem(request.cell()));
  return AnswerWithList(
      call, request, response,
      [](const Model& model, const RecommendQuery& query, const Cancellation& cancellation) {
        return model.Recommend(query, cancellation);
      });
}

absl::Status SimilarItems(Call& call, const v1::SimilarItemsRequest& request,
                          v1::SimilarItemsResponse& response) {
  return AnswerWithList(
      call, request, response,
      [](const Model& model, const SimilarQuery& query, const Cancellation& cancellation) {
        return model.SimilarItems(query, cancellation);
      });
}

absl::Status CheckBulkList(const v1::RecommendRequest& list) {
  OTEG_RETURN_IF_ERROR(CheckHasNoItem(list.cell()));
  for (const auto& [field, set] : {std::pair("model", !list.model().empty()),
                                   {"cell.user", UserOf(list.cell()) != Id()},
                                   {"page_token", !list.page_token().empty()},
                                   {"min_revision", list.min_revision() != 0}}) {
    if (set) return Invalid("{} is set: in bulk, it must be left out", field);
  }
  if (list.count() <= kMaxStoredCount) return absl::OkStatus();
  return Invalid("count = {}: in bulk, must be at most {}", list.count(), kMaxStoredCount);
}

// Each list is a read of its own, so writers wait no longer than for one Recommend.
absl::Status BulkRecommend(Call& call, const v1::BulkRecommendRequest& request,
                           v1::BulkRecommendResponse& response) {
  constexpr size_t kBulkPageBytes = kMaxReplyBytes / 2;
  OTEG_RETURN_IF_ERROR(Prefixed("list.", CheckBulkList(request.list())));
  RecommendQuery query = FromWire(request.list());
  Page<UserAt> users;
  OTEG_RETURN_IF_ERROR(ReadModel(call, request, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(users, model.FindUsers(StringsOf(request.user_tags()),
                                                 {request.page_size(), request.page_token()}));
    return absl::OkStatus();
  }));
  response.set_next_page_token(users.next_page_token);
  size_t bytes = 0;
  for (size_t at = 0; at < users.entries.size(); ++at) {
    OTEG_RETURN_IF_ERROR(Poll(call.cancellation()));
    query.user = users.entries[at].id;
    Route route;
    UserList made = {query.user};
    OTEG_RETURN_IF_ERROR(
        ReadFor(call, request, query.user, response, route,
                [&](const Model& model, const Cancellation& cancellation) -> absl::Status {
                  query.origin = route.origin;
                  absl::StatusOr<Recommendation> list = model.Recommend(query, cancellation);
                  if (absl::IsInvalidArgument(list.status()))
                    return Prefixed("list.", list.status());
                  OTEG_ASSIGN_OR_RETURN(made.list, std::move(list));
                  return absl::OkStatus();
                }));
    made.list.model = route.model;
    made.list.best_sellers = route.origin.best_sellers;
    ToWire(made, *response.add_lists());
    if ((bytes += response.lists().rbegin()->ByteSizeLong()) <= kBulkPageBytes || at == 0) continue;
    response.mutable_lists()->RemoveLast();
    response.set_next_page_token(users.entries[at].page_token);
    break;
  }
  return absl::OkStatus();
}

absl::Status RecommendUsers(Call& call, const v1::RecommendUsersRequest& request,
                            v1::RecommendUsersResponse& response) {
  if (UserOf(request.cell()) != Id())
    return Invalid("cell.{} is set: RecommendUsers chooses the user",
                   request.cell().has_i() ? "i" : "user");
  OTEG_RETURN_IF_ERROR(AwaitRevision(call, request));
  OTEG_RETURN_IF_ERROR(LeaseList(call, request.count()));
  response.set_revision(static_cast<int64_t>(call.serving().RevisionOf(request.model())));
  OTEG_ASSIGN_OR_RETURN(
      const Page<ScoredUser> page,
      call.registry().RecommendUsers(request.model(), FromWire(request), call.cancellation()));
  AllToWire(page.entries, *response.mutable_users());
  response.set_next_page_token(page.next_page_token);
  return absl::OkStatus();
}

std::optional<absl::Status> StartBatchPredict(Call& call, const v1::BatchPredictRequest& request,
                                              v1::BatchPredictResponse& /*response*/) {
  return Defer(call, LaneFor(request.cells_size()), &BatchPredict);
}

std::optional<absl::Status> StartRecommend(Call& call, const v1::RecommendRequest& request,
                                           v1::RecommendResponse& /*response*/) {
  return Defer(call, LaneFor(std::max<int64_t>(request.count(), request.candidates_size())),
               &Recommend);
}

std::optional<absl::Status> Feedback(Call& call, const v1::FeedbackRequest& request,
                                     v1::FeedbackResponse& response) {
  LearnEvents learn;
  learn.events.push_back(FromWire(request.event()));
  return Commit(call, request.model(), std::move(learn), [&](const FeedbackReply& reply) {
    Fill(reply.results[0], reply.revision, response);
  });
}

std::optional<absl::Status> BatchFeedback(Call& call, const v1::BatchFeedbackRequest& request,
                                          v1::BatchFeedbackResponse& response) {
  return Commit(call, request.model(), LearnEvents{AllFromWire<Event>(request.events(), FromWire)},
                [&](const FeedbackReply& reply) {
                  for (const FeedbackResult& result : reply.results)
                    Fill(result, reply.revision, *response.add_results());
                  response.set_revision(static_cast<int64_t>(reply.revision));
                });
}

absl::Status GetProgress(Call& call, const v1::GetProgressRequest& request,
                         v1::GetProgressResponse& response) {
  OTEG_RETURN_IF_ERROR(call.serving().CatchUp(request.model(), call.cancellation()));
  const std::vector<std::string> request_ids = StringsOf(request.request_ids());
  const std::vector<std::string> arms = call.serving().ModelsBehind(request.model());
  std::vector<size_t> holders(request_ids.size());
  for (const std::string& arm : arms) {
    const auto read = [&](const Model& model, uint64_t revision) -> absl::Status {
      OTEG_ASSIGN_OR_RETURN(const SenderProgress progress,
                            model.GetProgress(request.bookmark(), request_ids));
      for (const int32_t place : progress.known_places) {
        if (++holders[place] == arms.size()) response.add_known_places(place);
      }
      if (&arm != arms.data()) return absl::OkStatus();
      response.set_position(progress.position);
      response.set_step(model.step());
      response.set_revision(static_cast<int64_t>(revision));
      return absl::OkStatus();
    };
    OTEG_RETURN_IF_ERROR(call.registry().Read(arm, read, call.cancellation()));
  }
  return absl::OkStatus();
}

std::optional<absl::Status> ReportList(Call& call, const v1::ReportListRequest& request,
                                       v1::ReportListResponse& response) {
  return Commit(call, request.model(), ShownLists{{ReportIn(request)}},
                [&](const FeedbackReply& reply) {
                  response.set_duplicate(reply.results[0].duplicate);
                  response.set_revision(static_cast<int64_t>(reply.revision));
                });
}

std::optional<absl::Status> BatchReportLists(Call& call, const v1::BatchReportListsRequest& request,
                                             v1::BatchReportListsResponse& response) {
  return Commit(
      call, request.model(),
      ShownLists{AllFromWire<ListReport>(request.reports(), &ReportIn<v1::ListReport>)},
      [&](const FeedbackReply& reply) {
        response.set_duplicates(std::ranges::count_if(reply.results, &FeedbackResult::duplicate));
        response.set_revision(static_cast<int64_t>(reply.revision));
      });
}

}  // namespace

std::vector<Method> PredictionMethods() {
  const std::string service = "oteg.v1.PredictionService";
  Method stream = Immediate(service, "StreamFeedback", Role::kWrite, &BatchFeedback);
  stream.repeats = true;
  return {
      Immediate(service, "Predict", Role::kRead, &Predict),
      Immediate(service, "BatchPredict", Role::kRead, &StartBatchPredict),
      Immediate(service, "Recommend", Role::kRead, &StartRecommend),
      Blocking(service, "SimilarItems", Role::kRead, Lane::kLongRead, &SimilarItems),
      Blocking(service, "BulkRecommend", Role::kAdmin, Lane::kBulkRead, &BulkRecommend),
      Blocking(service, "RecommendUsers", Role::kAdmin, Lane::kBulkRead, &RecommendUsers),
      Immediate(service, "Feedback", Role::kWrite, &Feedback),
      Immediate(service, "BatchFeedback", Role::kWrite, &BatchFeedback),
      stream,
      Blocking(service, "GetProgress", Role::kWrite, Lane::kBulkRead, &GetProgress),
      Immediate(service, "ReportList", Role::kWrite, &ReportList),
      Immediate(service, "BatchReportLists", Role::kWrite, &BatchReportLists),
  };
}

}  // namespace oteg
