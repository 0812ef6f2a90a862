// The table of RPCs that both transports serve.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "call.h"
#include "oteg/status.h"

namespace oteg {

struct Method {
  std::string service;  // "oteg.v1.PredictionService"
  std::string name;     // "Predict"
  Role role;
  // Prototypes.
  const Message* request;
  const Message* response;
  // Never blocks. Returns the call's status, unless it has arranged for Call::Finish.
  std::function<std::optional<absl::Status>(Call&)> start;
  // If so, each message of a stream is a call of its own, one after the other.
  bool repeats = false;
  // In place of `start`, for a stream of something large. It has a thread.
  absl::Status (*transfer)(Call&, Exchange&) = nullptr;
  bool takes_alias = true;

  bool streaming() const { return repeats || transfer != nullptr; }
  Method ByOwnName() && {
    takes_alias = false;
    return std::move(*this);
  }
};

template <typename Result, typename Request, typename Response>
using Handler = Result (*)(Call&, const Request&, Response&);

// A method whose handler never blocks.
template <typename Request, typename Response>
Method Immediate(std::string service, std::string name, Role role,
                 Handler<std::optional<absl::Status>, Request, Response> handler) {
  return {std::move(service),
          std::move(name),
          role,
          &Request::default_instance(),
          &Response::default_instance(),
          [handler](Call& call) {
            return handler(call, static_cast<const Request&>(call.request()),
                           static_cast<Response&>(call.response()));
          }};
}

// Has another thread run a handler that may block.
template <typename Request, typename Response>
std::nullopt_t Defer(Call& call, Lane lane, Handler<absl::Status, Request, Response> handler) {
  const auto& request = static_cast<const Request&>(call.request());
  std::string model;
  if constexpr (requires { request.model(); }) model = request.model();
  if constexpr (requires { request.min_revision(); }) {
    if (request.min_revision() > 0 &&
        std::cmp_less(call.serving().RevisionOf(model), request.min_revision()))
      lane = Lane::kWait;
  }
  call.Defer(lane, model, [&call, &request, handler] {
    return handler(call, request, static_cast<Response&>(call.response()));
  });
  return std::nullopt;
}

template <typename Request, typename Response>
Method Blocking(std::string service, std::string name, Role role, Lane lane,
                Handler<absl::Status, Request, Response> handler) {
  return {std::move(service),
          std::move(name),
          role,
          &Request::default_instance(),
          &Response::default_instance(),
          [lane, handler](Call& call) { return Defer(call, lane, handler); }};
}

// Queues a change for the model. Once it has been made, `respond` fills in the call's response.
std::nullopt_t Commit(Call& call, const std::string& model, Change change,
                      std::function<void(const FeedbackReply&)> respond);

// Honours the min_revision of a read.
template <typename Request>
absl::Status AwaitRevision(const Call& call, const Request& request) {
  if (request.min_revision() < 0) {
    return Invalid("min_revision = {}: must not be negative", request.min_revision());
  }
  return call.registry().AwaitRevision(request.model(), request.min_revision(),
                                       call.cancellation());
}

// Runs `read` on the request's model, and gives the response the revision that it saw.
template <typename Request, typename Response>
absl::Status ReadModel(const Call& call, const Request& request, Response& response,
                       absl::FunctionRef<absl::Status(const Model&)> read) {
  OTEG_RETURN_IF_ERROR(AwaitRevision(call, request));
  const auto reader = [&](const Model& model, uint64_t revision) {
    response.set_revision(static_cast<int64_t>(revision));
    return read(model);
  };
  return call.registry().Read(request.model(), reader, call.cancellation());
}

std::vector<Method> PredictionMethods();
std::vector<Method> CatalogMethods();
std::vector<Method> ModelMethods();
// The calls of ModelService that stream something large.
std::vector<Method> TransferMethods();

}  // namespace oteg
