#include "method.h"
#include "wire/convert.h"

namespace oteg {
namespace {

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

absl::Status Predict(Registry& registry, const v1::PredictRequest& request,
                     const Patience& patience, v1::PredictResponse& response) {
  OTEG_RETURN_IF_ERROR(AwaitRevision(registry, request, patience));
  const Cell cell = FromWire(request.cell());
  return registry.Read(request.model(), [&](const Model& model, uint64_t revision) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const Prediction prediction,
                          model.PredictWithin(cell, request.coverage()));
    Fill(prediction, model.step(), revision, response);
    return absl::OkStatus();
  });
}

absl::Status BatchPredict(Registry& registry, const v1::BatchPredictRequest& request,
                          const Patience& patience, v1::BatchPredictResponse& response) {
  OTEG_RETURN_IF_ERROR(AwaitRevision(registry, request, patience));
  const std::vector<Cell> cells = AllFromWire<Cell>(request.cells(), FromWire);
  return registry.Read(request.model(), [&](const Model& model, uint64_t revision) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const std::vector<Prediction> predictions,
                          model.PredictWithin(cells, request.coverage(), patience));
    for (const Prediction& prediction : predictions) {
      Fill(prediction, model.step(), revision, *response.add_predictions());
    }
    response.set_revision(static_cast<int64_t>(revision));
    return absl::OkStatus();
  });
}

absl::Status Recommend(Registry& registry, const v1::RecommendRequest& request,
                       const Patience& patience, v1::RecommendResponse& response) {
  if (ItemOf(request.cell()) != Id()) {
    return Invalid(
        "cell.{} is set: Recommend chooses the item; to limit its choice, use candidates",
        request.cell().has_j() ? "j" : "item");
  }
  const RecommendQuery query = FromWire(request);
  return ReadModel(registry, request, patience, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const Recommendation recommendation, model.Recommend(query));
    ToWire(recommendation, response);
    response.set_step(model.step());
    return absl::OkStatus();
  });
}

absl::Status SimilarItems(Registry& registry, const v1::SimilarItemsRequest& request,
                          const Patience& patience, v1::SimilarItemsResponse& response) {
  const SimilarQuery query = FromWire(request);
  return ReadModel(registry, request, patience, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const Similars similars, model.SimilarItems(query));
    ToWire(similars, response);
    response.set_step(model.step());
    return absl::OkStatus();
  });
}

absl::Status Feedback(Registry& registry, const v1::FeedbackRequest& request,
                      const Patience& patience, v1::FeedbackResponse& response) {
  std::vector<Event> events;
  events.push_back(FromWire(request.event()));
  OTEG_ASSIGN_OR_RETURN(const FeedbackReply reply,
                        registry.Feedback(request.model(), std::move(events), patience));
  Fill(reply.results[0], reply.revision, response);
  return absl::OkStatus();
}

absl::Status BatchFeedback(Registry& registry, const v1::BatchFeedbackRequest& request,
                           const Patience& patience, v1::BatchFeedbackResponse& response) {
  OTEG_ASSIGN_OR_RETURN(
      const FeedbackReply reply,
      registry.Feedback(request.model(), AllFromWire<Event>(request.events(), FromWire), patience));
  for (const FeedbackResult& result : reply.results)
    Fill(result, reply.revision, *response.add_results());
  response.set_revision(static_cast<int64_t>(reply.revision));
  return absl::OkStatus();
}

absl::Status StreamFeedback(Registry& registry, Exchange& exchange) {
  while (true) {
    const absl::StatusOr<bool> answered = AnswerNext(&BatchFeedback, registry, exchange);
    if (!answered.value_or(false)) return answered.status();
  }
}

}  // namespace

std::vector<Method> PredictionMethods() {
  const std::string service = "oteg.v1.PredictionService";
  return {
      Unary(service, "Predict", Role::kRead, &Predict),
      Unary(service, "BatchPredict", Role::kRead, &BatchPredict),
      Unary(service, "Recommend", Role::kRead, &Recommend),
      Unary(service, "SimilarItems", Role::kRead, &SimilarItems),
      Unary(service, "Feedback", Role::kWrite, &Feedback),
      Unary(service, "BatchFeedback", Role::kWrite, &BatchFeedback),
      {service, "StreamFeedback", Role::kWrite, true, &StreamFeedback},
  };
}

}  // namespace oteg
