#include <google/protobuf/wrappers.pb.h>

#include "connection.h"
#include "oteg/status.h"
#include "oteg/v1/model_service.pb.h"
#include "reporter.h"
#include "wire/convert.h"

namespace oteg {
namespace {

using Retry = Connection::Retry;
using Progress = Connection::Progress;

constexpr size_t kUploadChunkBytes = 1 << 20;

// Calls, and converts the response to core's type.
template <typename Response>
auto Fetch(Connection& connection, const char* path, const WireMessage& request, Retry retry)
    -> absl::StatusOr<decltype(FromWire(Response()))> {
  Response response;
  OTEG_RETURN_IF_ERROR(connection.Call(path, request, response, retry));
  return FromWire(response);
}

template <typename Chunk>
absl::Status Download(Connection& connection, const char* path, const WireMessage& request,
                      absl::FunctionRef<absl::Status(const Chunk&)> take) {
  return connection.WithStream(path, [&](Stream& stream, Progress& progress) {
    progress = Progress::kNone;
    stream.Write(request);
    stream.EndWrites();
    absl::Status status;
    for (Chunk chunk; status.ok() && stream.Read(chunk);) {
      progress = Progress::kCannotRetry;
      status = take(chunk);
    }
    if (!status.ok()) stream.Cancel();
    status.Update(stream.Finish());
    return status;
  });
}

}  // namespace

Client::Client(ClientOptions options)
    : reporter_(std::make_unique<Reporter>(options)),
      connection_(std::make_unique<Connection>(std::move(options))) {}
Client::Client(Client&&) noexcept = default;
Client& Client::operator=(Client&&) noexcept = default;
Client::~Client() = default;

absl::StatusOr<ModelInfo> Client::CreateModel(const std::string& model, const ModelConfig& config) {
  auto request = About<v1::CreateModelRequest>(model);
  ToWire(config, *request.mutable_config());
  return Fetch<v1::Model>(*connection_, "/oteg.v1.ModelService/CreateModel", request,
                          Retry::kNever);
}

absl::StatusOr<ModelInfo> Client::GetModel(const std::string& model) {
  return Fetch<v1::Model>(*connection_, "/oteg.v1.ModelService/GetModel",
                          About<v1::GetModelRequest>(model), Retry::kSafe);
}

absl::StatusOr<std::vector<ModelInfo>> Client::ListModels() {
  std::vector<ModelInfo> models;
  v1::ListModelsRequest request;
  do {
    v1::ListModelsResponse page;
    OTEG_RETURN_IF_ERROR(
        connection_->Call("/oteg.v1.ModelService/ListModels", request, page, Retry::kSafe));
    for (const v1::Model& model : page.models()) models.push_back(FromWire(model));
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return models;
}

absl::Status Client::DeleteModel(const std::string& model) {
  v1::DeleteModelResponse response;
  return connection_->Call("/oteg.v1.ModelService/DeleteModel",
                           About<v1::DeleteModelRequest>(model), response, Retry::kNever);
}

absl::StatusOr<uint64_t> Client::ForgetUser(const std::string& model, const Id& user, bool purge) {
  auto request = About<v1::ForgetUserRequest>(model);
  SetUser(user, request);
  request.set_purge(purge);
  v1::ForgetUserResponse response;
  OTEG_RETURN_IF_ERROR(
      connection_->Call("/oteg.v1.ModelService/ForgetUser", request, response, Retry::kSafe));
  return static_cast<uint64_t>(response.revision());
}

absl::Status Client::SetAlias(const std::string& alias, const std::string& model) {
  auto request = About<v1::SetAliasRequest>(model);
  request.set_alias(alias);
  v1::Alias response;
  return connection_->Call("/oteg.v1.ModelService/SetAlias", request, response, Retry::kNever);
}

absl::Status Client::DeleteAlias(const std::string& alias) {
  v1::DeleteAliasRequest request;
  request.set_alias(alias);
  v1::DeleteAliasResponse response;
  return connection_->Call("/oteg.v1.ModelService/DeleteAlias", request, response, Retry::kNever);
}

absl::StatusOr<Aliases> Client::ListAliases() {
  v1::ListAliasesResponse response;
  OTEG_RETURN_IF_ERROR(connection_->Call("/oteg.v1.ModelService/ListAliases",
                                         v1::ListAliasesRequest(), response, Retry::kSafe));
  Aliases aliases;
  for (const v1::Alias& each : response.aliases()) aliases[each.alias()] = each.model();
  return aliases;
}

absl::StatusOr<SnapshotInfo> Client::CreateSnapshot(const std::string& model) {
  return Fetch<v1::Snapshot>(*connection_, "/oteg.v1.ModelService/CreateSnapshot",
                             About<v1::CreateSnapshotRequest>(model), Retry::kSafe);
}

absl::Status Client::DeleteSnapshot(const std::string& model, const std::string& snapshot) {
  auto request = About<v1::DeleteSnapshotRequest>(model);
  request.set_snapshot(snapshot);
  v1::DeleteSnapshotResponse response;
  return connection_->Call("/oteg.v1.ModelService/DeleteSnapshot", request, response,
                           Retry::kNever);
}

absl::StatusOr<std::vector<SnapshotInfo>> Client::ListSnapshots(const std::string& model) {
  std::vector<SnapshotInfo> snapshots;
  auto request = About<v1::ListSnapshotsRequest>(model);
  do {
    v1::ListSnapshotsResponse page;
    OTEG_RETURN_IF_ERROR(
        connection_->Call("/oteg.v1.ModelService/ListSnapshots", request, page, Retry::kSafe));
    for (const v1::Snapshot& snapshot : page.snapshots()) snapshots.push_back(FromWire(snapshot));
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return snapshots;
}

absl::StatusOr<ModelInfo> Client::RestoreSnapshot(const std::string& model,
                                                  const std::string& snapshot) {
  auto request = About<v1::RestoreSnapshotRequest>(model);
  request.set_snapshot(snapshot);
  return Fetch<v1::Model>(*connection_, "/oteg.v1.ModelService/RestoreSnapshot", request,
                          Retry::kNever);
}

absl::Status Client::ExportModel(const std::string& model, const std::string& snapshot, Sink sink) {
  auto request = About<v1::ExportModelRequest>(model);
  request.set_snapshot(snapshot);
  return Download<v1::ExportModelResponse>(*connection_, "/oteg.v1.ModelService/ExportModel",
                                           request, [&](const v1::ExportModelResponse& chunk) {
                                             return sink(chunk.data(), chunk.total_bytes());
                                           });
}

absl::StatusOr<TensorLabels> Client::ExportTensor(const std::string& model,
                                                  const std::string& snapshot, TensorKind kind,
                                                  Sink sink) {
  auto request = About<v1::ExportTensorRequest>(model);
  request.set_snapshot(snapshot);
  request.set_kind(kind == TensorKind::kEmbedding ? v1::TENSOR_KIND_EMBEDDING
                                                  : v1::TENSOR_KIND_PREDICTIONS);
  TensorLabels labels;
  OTEG_RETURN_IF_ERROR(Download<v1::ExportTensorResponse>(
      *connection_, "/oteg.v1.ModelService/ExportTensor", request,
      [&](const v1::ExportTensorResponse& chunk) {
        labels.users.insert(labels.users.end(), chunk.users().begin(), chunk.users().end());
        labels.items.insert(labels.items.end(), chunk.items().begin(), chunk.items().end());
        return sink(chunk.data(), chunk.total_bytes());
      }));
  return labels;
}

absl::StatusOr<ModelInfo> Client::ImportModel(const std::string& model, bool replace,
                                              Source source) {
  v1::Model response;
  const auto upload = [&](Stream& stream, Progress& /*progress*/) {
    auto chunk = About<v1::ImportModelRequest>(model);
    chunk.set_replace(replace);
    bool open = stream.Write(chunk);
    chunk.Clear();
    while (open) {
      const absl::StatusOr<std::string> piece = source();
      if (!piece.ok()) {
        stream.Cancel();
        stream.Finish().IgnoreError();
        return piece.status();
      }
      if (piece->empty()) break;
      for (size_t start = 0; open && start < piece->size(); start += kUploadChunkBytes) {
        chunk.set_data(piece->substr(start, kUploadChunkBytes));
        open = stream.Write(chunk);
      }
    }
    stream.EndWrites();
    stream.Read(response);
    return stream.Finish();
  };
  OTEG_RETURN_IF_ERROR(connection_->WithStream("/oteg.v1.ModelService/ImportModel", upload));
  connection_->own_writes().Note(model, response.revision());
  return FromWire(response);
}

// gRPC ships no C++ messages for grpc.health.v1. Its request is one string and its response one
// enum, each in field 1, which is just how these wrappers are encoded.
absl::Status Client::CheckHealth() {
  constexpr int32_t kServing = 1;
  google::protobuf::Int32Value status;
  OTEG_RETURN_IF_ERROR(connection_->Call("/grpc.health.v1.Health/Check",
                                         google::protobuf::StringValue(), status, Retry::kSafe));
  return status.value() == kServing ? absl::OkStatus()
                                    : absl::UnavailableError("the server is not serving");
}

}  // namespace oteg
