#include <deque>
#include <future>

#include "connection.h"
#include "oteg/status.h"
#include "wire/convert.h"

namespace oteg {
namespace {

constexpr Connection::Retry kSafe = Connection::Retry::kSafe;

template <typename List, typename Response>
absl::StatusOr<Answer<List>> AskForList(Connection& connection, const char* method, auto request,
                                        const auto& query) {
  if (const int64_t count = query.count;
      count < (query.placement.empty() ? 1 : 0) || count > INT32_MAX)
    return Invalid("count = {}: must be a positive int32", count);
  ToWire(query, request);
  // A page ends early rather than be too large for a default client.
  Response response;
  for (Response page; true; request.set_page_token(page.next_page_token())) {
    request.set_count(static_cast<int32_t>(query.count - response.items_size()));
    OTEG_RETURN_IF_ERROR(connection.Call(method, request, page, kSafe));
    const bool was_cut = page.items_size() < request.count() && !page.capped() &&
                         std::cmp_greater_equal(request.count(), kMaxExplainedItems);
    response.clear_next_page_token();
    if (!response.list_id().empty()) page.clear_list_id();
    response.MergeFrom(page);
    if (!was_cut || page.next_page_token().empty()) break;
  }
  return Answer<List>{FromWire(response), response.step(),
                      static_cast<uint64_t>(response.revision())};
}

Prediction PredictionOf(const v1::PredictResponse& wire) {
  Prediction prediction = {wire.value(), wire.unknown_user(), wire.unknown_item()};
  if (wire.has_interval()) prediction.interval = {wire.interval().low(), wire.interval().high()};
  return prediction;
}

FeedbackResult ResultOf(const v1::FeedbackResponse& wire) {
  return {wire.prediction(), wire.step(), wire.duplicate()};
}

FeedbackReply ReplyOf(const v1::BatchFeedbackResponse& wire) {
  FeedbackReply reply{{}, static_cast<uint64_t>(wire.revision())};
  for (const v1::FeedbackResponse& result : wire.results())
    reply.results.push_back(ResultOf(result));
  return reply;
}

absl::Status SetEvent(Connection& connection, const Event& event, v1::Event& wire) {
  // The wire could carry only one of them.
  if (event.gradient && event.value)
    return Invalid("gradient and value are both set: set exactly one");
  ToWire(event, wire);
  if (event.request_id.empty()) wire.set_request_id(connection.NewRequestId());
  return absl::OkStatus();
}

// A request whose parts share one arena. On the heap, each event would take five allocations.
class Batch {
 public:
  v1::BatchFeedbackRequest& operator*() const { return *request_; }
  v1::BatchFeedbackRequest* operator->() const { return request_; }

 private:
  using Arena = google::protobuf::Arena;

  std::unique_ptr<Arena> arena_ = std::make_unique<Arena>();
  v1::BatchFeedbackRequest* request_ = Arena::CreateMessage<v1::BatchFeedbackRequest>(arena_.get());
};

absl::StatusOr<Batch> BatchOf(Connection& connection, const std::string& model,
                              std::span<const Event> events) {
  Batch request;
  request->set_model(model);
  for (const Event& event : events)
    OTEG_RETURN_IF_ERROR(SetEvent(connection, event, *request->add_events()));
  return request;
}

// The state of a StreamFeedback, which outlives each attempt at it.
class BatchPipeline {
 public:
  BatchPipeline(Connection& connection, const std::string& model, Client::BatchSource source,
                absl::FunctionRef<void(const FeedbackReply&)> on_reply)
      : connection_(connection), model_(model), source_(source), on_reply_(on_reply) {}

  // Sends the unanswered batches again, then the rest.
  absl::Status Run(Stream& stream, Connection::Progress& progress) {
    progress = Connection::Progress::kNone;
    bool open = !HasBatch(0) || stream.Write(*unanswered_[0]);
    v1::BatchFeedbackResponse response;
    while (open && !unanswered_.empty()) {
      // On another thread: the server may not read on until its response has been read.
      std::future<bool> writing;
      if (HasBatch(1))
        writing =
            std::async(std::launch::async, &Stream::Write, &stream, std::cref(*unanswered_[1]));
      open = stream.Read(response);
      if (writing.valid()) writing.wait();
      if (!open) break;
      unanswered_.pop_front();
      progress = Connection::Progress::kSome;
      on_reply_(ReplyOf(response));
    }
    stream.EndWrites();
    const absl::Status ended = stream.Finish();
    if (!unanswered_.empty())
      return ended.ok() ? absl::UnavailableError("the stream ended early") : ended;
    progress = Connection::Progress::kCannotRetry;
    return source_status_;
  }

 private:
  bool HasBatch(size_t position) {
    if (position < unanswered_.size() || exhausted_) return position < unanswered_.size();
    const absl::StatusOr<std::vector<Event>> events = source_();
    absl::StatusOr<Batch> batch =
        events.ok() ? BatchOf(connection_, model_, *events) : events.status();
    source_status_ = batch.status();
    exhausted_ = !batch.ok() || events->empty();
    if (!exhausted_) unanswered_.push_back(*std::move(batch));
    return !exhausted_;
  }

  Connection& connection_;
  const std::string& model_;
  Client::BatchSource source_;
  absl::FunctionRef<void(const FeedbackReply&)> on_reply_;
  std::deque<Batch> unanswered_;
  bool exhausted_ = false;
  absl::Status source_status_;
};

}  // namespace

absl::StatusOr<Answer<Prediction>> Client::Predict(const std::string& model, const Cell& cell,
                                                   uint64_t min_revision) {
  return PredictWithin(model, cell, 0, min_revision);
}

absl::StatusOr<Answer<Prediction>> Client::PredictWithin(const std::string& model, const Cell& cell,
                                                         double coverage, uint64_t min_revision) {
  v1::PredictRequest request;
  request.set_coverage(coverage);
  request.set_min_revision(static_cast<int64_t>(min_revision));
  request.set_model(model);
  ToWire(cell, *request.mutable_cell());
  v1::PredictResponse response;
  OTEG_RETURN_IF_ERROR(
      connection_->Call("/oteg.v1.PredictionService/Predict", request, response, kSafe));
  return Answer<Prediction>{PredictionOf(response), response.step(),
                            static_cast<uint64_t>(response.revision())};
}

absl::StatusOr<Answer<std::vector<Prediction>>> Client::BatchPredict(const std::string& model,
                                                                     std::span<const Cell> cells,
                                                                     uint64_t min_revision) {
  return BatchPredictWithin(model, cells, 0, min_revision);
}

absl::StatusOr<Answer<std::vector<Prediction>>> Client::BatchPredictWithin(
    const std::string& model, std::span<const Cell> cells, double coverage, uint64_t min_revision) {
  v1::BatchPredictRequest request;
  request.set_coverage(coverage);
  request.set_min_revision(static_cast<int64_t>(min_revision));
  request.set_model(model);
  for (const Cell& cell : cells) ToWire(cell, *request.add_cells());
  v1::BatchPredictResponse response;
  OTEG_RETURN_IF_ERROR(
      connection_->Call("/oteg.v1.PredictionService/BatchPredict", request, response, kSafe));
  Answer<std::vector<Prediction>> answer{.revision = static_cast<uint64_t>(response.revision())};
  for (const v1::PredictResponse& prediction : response.predictions()) {
    answer.value.push_back(PredictionOf(prediction));
    answer.step = prediction.step();
  }
  return answer;
}

absl::StatusOr<Answer<Recommendation>> Client::Recommend(const std::string& model,
                                                         const RecommendQuery& query,
                                                         uint64_t min_revision) {
  return AskForList<Recommendation, v1::RecommendResponse>(
      *connection_, "/oteg.v1.PredictionService/Recommend",
      About<v1::RecommendRequest>(model, min_revision), query);
}

absl::StatusOr<Answer<Similars>> Client::SimilarItems(const std::string& model,
                                                      const SimilarQuery& query,
                                                      uint64_t min_revision) {
  return AskForList<Similars, v1::SimilarItemsResponse>(
      *connection_, "/oteg.v1.PredictionService/SimilarItems",
      About<v1::SimilarItemsRequest>(model, min_revision), query);
}

absl::Status Client::BulkRecommend(const std::string& model, const RecommendQuery& query,
                                   const std::vector<std::string>& user_tags,
                                   absl::FunctionRef<absl::Status(const UserList&)> sink) {
  auto request = About<v1::BulkRecommendRequest>(model);
  ToWire(query, *request.mutable_list());
  SetStrings(user_tags, request.mutable_user_tags());
  do {
    v1::BulkRecommendResponse page;
    OTEG_RETURN_IF_ERROR(
        connection_->Call("/oteg.v1.PredictionService/BulkRecommend", request, page, kSafe));
    for (const v1::UserList& list : page.lists()) OTEG_RETURN_IF_ERROR(sink(FromWire(list)));
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return absl::OkStatus();
}

absl::StatusOr<Page<ScoredUser>> Client::RecommendUsers(const std::string& model,
                                                        const AudienceQuery& query,
                                                        uint64_t min_revision) {
  if (query.count < 1) return Invalid("count = {}: must be positive", query.count);
  auto request = About<v1::RecommendUsersRequest>(model, min_revision);
  ToWire(query, request);
  // A page ends early rather than be too large for a default client.
  Page<ScoredUser> all;
  do {
    v1::RecommendUsersResponse page;
    OTEG_RETURN_IF_ERROR(
        connection_->Call("/oteg.v1.PredictionService/RecommendUsers", request, page, kSafe));
    for (const v1::ScoredUser& user : page.users()) all.entries.push_back(FromWire(user));
    request.set_page_token(all.next_page_token = page.next_page_token());
    request.set_count(request.count() - page.users_size());
  } while (request.count() > 0 && !all.next_page_token.empty());
  return all;
}

absl::StatusOr<Answer<FeedbackResult>> Client::Feedback(const std::string& model,
                                                        const Event& event) {
  v1::FeedbackRequest request;
  request.set_model(model);
  OTEG_RETURN_IF_ERROR(SetEvent(*connection_, event, *request.mutable_event()));
  v1::FeedbackResponse response;
  OTEG_RETURN_IF_ERROR(
      connection_->Call("/oteg.v1.PredictionService/Feedback", request, response, kSafe));
  return Answer<FeedbackResult>{ResultOf(response), response.step(),
                                static_cast<uint64_t>(response.revision())};
}

absl::StatusOr<FeedbackReply> Client::BatchFeedback(const std::string& model,
                                                    std::span<const Event> events) {
  OTEG_ASSIGN_OR_RETURN(const Batch request, BatchOf(*connection_, model, events));
  v1::BatchFeedbackResponse response;
  OTEG_RETURN_IF_ERROR(
      connection_->Call("/oteg.v1.PredictionService/BatchFeedback", *request, response, kSafe));
  return ReplyOf(response);
}

absl::StatusOr<Answer<SenderProgress>> Client::GetProgress(
    const std::string& model, const std::string& bookmark,
    const std::vector<std::string>& request_ids) {
  v1::GetProgressRequest request;
  request.set_model(model);
  request.set_bookmark(bookmark);
  SetStrings(request_ids, request.mutable_request_ids());
  v1::GetProgressResponse response;
  OTEG_RETURN_IF_ERROR(
      connection_->Call("/oteg.v1.PredictionService/GetProgress", request, response, kSafe));
  return Answer<SenderProgress>{
      {response.position(), {response.known_places().begin(), response.known_places().end()}},
      response.step(),
      static_cast<uint64_t>(response.revision())};
}

absl::Status Client::StreamFeedback(const std::string& model, BatchSource next_batch,
                                    absl::FunctionRef<void(const FeedbackReply&)> on_reply) {
  const auto note_reply = [&](const FeedbackReply& reply) {
    connection_->own_writes().Note(model, static_cast<int64_t>(reply.revision));
    on_reply(reply);
  };
  BatchPipeline pipeline(*connection_, model, next_batch, note_reply);
  return connection_->WithStream("/oteg.v1.PredictionService/StreamFeedback",
                                 [&](Stream& stream, Connection::Progress& progress) {
                                   return pipeline.Run(stream, progress);
                                 });
}

}  // namespace oteg
