// An RPC, apart from the transport that carries it.
#pragma once

#include <google/protobuf/arena.h>
#include <google/protobuf/message.h>

#include <functional>
#include <string>
#include <vector>

#include "key_ring.h"
#include "oteg/registry.h"
#include "oteg/status.h"

namespace oteg {

// The largest request that a transport takes.
inline constexpr int kMaxRequestBytes = 32 << 20;

// The messages of one call.
class Exchange {
 public:
  virtual ~Exchange() = default;

  // False at the end of the caller's messages.
  virtual absl::StatusOr<bool> Read(google::protobuf::Message& request) = 0;
  virtual absl::Status Write(const google::protobuf::Message& response) = 0;
  // An error once the caller has gone, or its deadline has passed.
  virtual absl::Status CheckCaller() = 0;

  Patience patience() {
    return [this] { return CheckCaller(); };
  }
  // Reads the one request of a call that must have one.
  absl::Status ReadOne(google::protobuf::Message& request) {
    OTEG_ASSIGN_OR_RETURN(const bool present, Read(request));
    return present ? absl::OkStatus() : Invalid("the call has no request");
  }
};

struct Method {
  std::string service;  // "oteg.v1.PredictionService"
  std::string name;     // "Predict"
  Role role;
  bool streaming;
  std::function<absl::Status(Registry&, Exchange&)> handle;
};

template <typename Request, typename Response>
using UnaryHandler = absl::Status (*)(Registry&, const Request&, const Patience&, Response&);

// Answers the next request, if there is one. Returns whether there was.
template <typename Request, typename Response>
absl::StatusOr<bool> AnswerNext(UnaryHandler<Request, Response> handler, Registry& registry,
                                Exchange& exchange) {
  google::protobuf::Arena arena;
  Request& request = *google::protobuf::Arena::CreateMessage<Request>(&arena);
  Response& response = *google::protobuf::Arena::CreateMessage<Response>(&arena);
  OTEG_ASSIGN_OR_RETURN(const bool present, exchange.Read(request));
  if (!present) return false;
  OTEG_RETURN_IF_ERROR(handler(registry, request, exchange.patience(), response));
  OTEG_RETURN_IF_ERROR(exchange.Write(response));
  return true;
}

template <typename Request, typename Response>
Method Unary(std::string service, std::string name, Role role,
             UnaryHandler<Request, Response> handler) {
  return {std::move(service), std::move(name), role, false,
          [handler](Registry& registry, Exchange& exchange) {
            return AnswerNext(handler, registry, exchange).status();
          }};
}

// Honours the min_revision of a read.
template <typename Request>
absl::Status AwaitRevision(const Registry& registry, const Request& request,
                           const Patience& patience) {
  if (request.min_revision() < 0) {
    return Invalid("min_revision = {}: must not be negative", request.min_revision());
  }
  return registry.AwaitRevision(request.model(), request.min_revision(), patience);
}

// Runs `read` on the request's model, and gives the response the revision that it saw.
template <typename Request, typename Response>
absl::Status ReadModel(const Registry& registry, const Request& request, const Patience& patience,
                       Response& response, absl::FunctionRef<absl::Status(const Model&)> read) {
  OTEG_RETURN_IF_ERROR(AwaitRevision(registry, request, patience));
  return registry.Read(request.model(), [&](const Model& model, uint64_t revision) {
    response.set_revision(static_cast<int64_t>(revision));
    return read(model);
  });
}

std::vector<Method> PredictionMethods();
std::vector<Method> CatalogMethods();
std::vector<Method> ModelMethods();
// The calls of ModelService that stream something large.
std::vector<Method> TransferMethods();

}  // namespace oteg
