// A transfer is held whole in memory, so no lock on a model ever waits for the network.
#include <atomic>

#include "method.h"
#include "oteg/snapshot.h"
#include "oteg/text.h"
#include "oteg/v1/model_service.pb.h"
#include "wire/convert.h"

namespace oteg {
namespace {

constexpr size_t kChunkBytes = 1 << 20;
constexpr int kMaxTransfers = 8;

using Transfer = absl::Status (*)(Registry&, Exchange&);

Method Limited(std::string name, Transfer transfer,
               const std::shared_ptr<std::atomic<int>>& running) {
  return {"oteg.v1.ModelService", std::move(name), Role::kAdmin, true,
          [transfer, running](Registry& registry, Exchange& exchange) {
            absl::Status status =
                ++*running <= kMaxTransfers
                    ? transfer(registry, exchange)
                    : Error(Code::kResourceExhausted,
                            "{} exports and imports are running, which is the limit: retry later",
                            kMaxTransfers);
            --*running;
            return status;
          }};
}

template <typename Chunk>
absl::Status SendChunks(Exchange& exchange, Chunk& chunk, std::string_view bytes) {
  for (size_t start = 0; start < bytes.size(); start += kChunkBytes) {
    chunk.mutable_data()->assign(bytes.substr(start, kChunkBytes));
    OTEG_RETURN_IF_ERROR(exchange.Write(chunk));
  }
  chunk.clear_data();
  return absl::OkStatus();
}

absl::Status ExportModel(Registry& registry, Exchange& exchange) {
  v1::ExportModelRequest request;
  OTEG_RETURN_IF_ERROR(exchange.ReadOne(request));
  v1::ExportModelResponse chunk;
  std::string backup;
  const auto encode = [&](const Model& model, uint64_t revision) {
    backup = EncodeSnapshot(model);
    chunk.set_step(model.step());
    chunk.set_revision(static_cast<int64_t>(revision));
    return absl::OkStatus();
  };
  OTEG_RETURN_IF_ERROR(
      registry.Inspect(request.model(), request.snapshot(), encode, exchange.patience()));
  chunk.set_total_bytes(static_cast<int64_t>(backup.size()));
  return SendChunks(exchange, chunk, backup);
}

absl::Status ImportModel(Registry& registry, Exchange& exchange) {
  v1::ImportModelRequest chunk;
  OTEG_RETURN_IF_ERROR(exchange.ReadOne(chunk));
  const std::string name = chunk.model();
  const bool replace = chunk.replace();
  OTEG_ASSIGN_OR_RETURN(const uint64_t room, registry.RoomToImport(name, replace));
  std::string backup;
  for (bool more = true; more;) {
    if (backup.size() + chunk.data().size() > room) {
      return Error(Code::kResourceExhausted,
                   "data: the backup is larger than the {} of memory that is free",
                   HumanBytes(static_cast<double>(room)));
    }
    backup += chunk.data();
    OTEG_ASSIGN_OR_RETURN(more, exchange.Read(chunk));
  }
  OTEG_RETURN_IF_ERROR(exchange.CheckCaller());
  OTEG_ASSIGN_OR_RETURN(const ModelInfo info, registry.Import(name, backup, replace));
  v1::Model response;
  ToWire(info, response);
  return exchange.Write(response);
}

// Version 1.0 of NumPy's format: the data starts at a multiple of 64 bytes.
template <typename Scalar>
std::string NpyHeader(const Tensor<Scalar>& tensor) {
  std::string fields =
      fmt::format("{{'descr': '{}', 'fortran_order': False, 'shape': ({}, {}, {}), }}",
                  std::is_same_v<Scalar, double> ? "<f8" : "<c16", tensor.rows(), tensor.columns(),
                  tensor.depth());
  constexpr size_t kFieldBytes = 118;
  fields.resize(kFieldBytes - 1, ' ');
  return std::string("\x93NUMPY\x01\x00", 8) + static_cast<char>(kFieldBytes) + '\0' + fields +
         '\n';
}

absl::Status SendLabels(Exchange& exchange, v1::ExportTensorResponse& chunk,
                        google::protobuf::RepeatedPtrField<std::string>& field,
                        const std::vector<Id>& ids) {
  constexpr int kLabelsPerChunk = 1000;
  for (const Id& id : ids) {
    field.Add(TextOf(id));
    if (field.size() < kLabelsPerChunk && &id != &ids.back()) continue;
    OTEG_RETURN_IF_ERROR(exchange.Write(chunk));
    field.Clear();
  }
  return absl::OkStatus();
}

template <typename Scalar>
absl::Status SendTensor(Registry& registry, Exchange& exchange,
                        const v1::ExportTensorRequest& request,
                        absl::StatusOr<Tensor<Scalar>> (Model::*compute)() const) {
  v1::ExportTensorResponse chunk;
  Tensor<Scalar> tensor;
  AxisLabels labels;
  const auto capture = [&](const Model& model, uint64_t revision) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(tensor, (model.*compute)());
    labels = model.Labels();
    chunk.set_step(model.step());
    chunk.set_revision(static_cast<int64_t>(revision));
    return absl::OkStatus();
  };
  OTEG_RETURN_IF_ERROR(
      registry.Inspect(request.model(), request.snapshot(), capture, exchange.patience()));
  const std::string header = NpyHeader(tensor);
  const std::string_view data(reinterpret_cast<const char*>(tensor.values().data()),
                              tensor.values().size_bytes());
  chunk.set_total_bytes(static_cast<int64_t>(header.size() + data.size()));
  OTEG_RETURN_IF_ERROR(SendChunks(exchange, chunk, header));
  OTEG_RETURN_IF_ERROR(SendChunks(exchange, chunk, data));
  OTEG_RETURN_IF_ERROR(SendLabels(exchange, chunk, *chunk.mutable_users(), labels.users));
  return SendLabels(exchange, chunk, *chunk.mutable_items(), labels.items);
}

absl::Status ExportTensor(Registry& registry, Exchange& exchange) {
  v1::ExportTensorRequest request;
  OTEG_RETURN_IF_ERROR(exchange.ReadOne(request));
  if (!v1::TensorKind_IsValid(request.kind())) {
    return Invalid("kind = {}: must be one of the values in the API",
                   static_cast<int>(request.kind()));
  }
  return request.kind() == v1::TENSOR_KIND_EMBEDDING
             ? SendTensor(registry, exchange, request, &Model::Embedding)
             : SendTensor(registry, exchange, request, &Model::PredictAll);
}

}  // namespace

std::vector<Method> TransferMethods() {
  const auto running = std::make_shared<std::atomic<int>>(0);
  return {Limited("ExportModel", &ExportModel, running),
          Limited("ImportModel", &ImportModel, running),
          Limited("ExportTensor", &ExportTensor, running)};
}

}  // namespace oteg
