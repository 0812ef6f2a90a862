// Exports and imports. They go at their caller's pace, so they hold no lock on a model, and never a
// whole backup or tensor.
#include "method.h"
#include "oteg/text.h"
#include "oteg/v1/model_service.pb.h"
#include "wire/convert.h"

namespace oteg {
namespace {

constexpr size_t kChunkBytes = 1 << 20;

// Reads the first request, which names the model.
template <typename Request>
absl::StatusOr<Request> ReadFirst(Call& call, Exchange& exchange) {
  Request request;
  OTEG_ASSIGN_OR_RETURN(const bool present, exchange.Read(request, call.lease()));
  if (!present) return Invalid("the call has no request");
  OTEG_RETURN_IF_ERROR(call.CheckScope(request));
  return request;
}

// Sends bytes in chunks, each with the other fields of `chunk`.
template <typename Chunk>
struct ChunkWriter {
  absl::Status operator()(std::string_view bytes) const {
    while (!bytes.empty()) {
      if (chunk.data().size() == kChunkBytes) OTEG_RETURN_IF_ERROR(Flush());
      const std::string_view part = bytes.substr(0, kChunkBytes - chunk.data().size());
      *chunk.mutable_data() += part;
      bytes.remove_prefix(part.size());
    }
    return absl::OkStatus();
  }
  absl::Status Flush() const {
    OTEG_RETURN_IF_ERROR(exchange.Write(chunk));
    chunk.mutable_data()->clear();
    return absl::OkStatus();
  }

  Exchange& exchange;
  Chunk& chunk;
};

absl::Status ExportModel(Call& call, Exchange& exchange) {
  OTEG_ASSIGN_OR_RETURN(const auto request, ReadFirst<v1::ExportModelRequest>(call, exchange));
  const auto send = [&](const Serving::Backup& backup) -> absl::Status {
    v1::ExportModelResponse chunk;
    chunk.set_step(backup.step);
    chunk.set_revision(static_cast<int64_t>(backup.revision));
    chunk.set_total_bytes(static_cast<int64_t>(backup.size));
    const ChunkWriter<v1::ExportModelResponse> writer = {exchange, chunk};
    OTEG_RETURN_IF_ERROR(backup.write(writer));
    return writer.Flush();
  };
  return call.serving().Export(request.model(), request.snapshot(), call.cancellation(), send);
}

absl::Status ImportModel(Call& call, Exchange& exchange) {
  OTEG_ASSIGN_OR_RETURN(auto chunk, ReadFirst<v1::ImportModelRequest>(call, exchange));
  const std::string name = chunk.model();
  const bool replace = chunk.replace();
  const auto next = [&, used = false]() mutable -> absl::StatusOr<std::string_view> {
    while (std::exchange(used, true) || chunk.data().empty()) {
      OTEG_ASSIGN_OR_RETURN(const bool more, exchange.Read(chunk, call.lease()));
      OTEG_RETURN_IF_ERROR(call.cancellation()());
      if (!more) return std::string_view();
      used = false;
    }
    return chunk.data();
  };
  OTEG_ASSIGN_OR_RETURN(const ModelInfo info,
                        call.serving().Import(name, {next}, replace, call.cancellation()));
  v1::Model response;
  ToWire(info, response);
  return exchange.Write(response);
}

// Version 1.0 of NumPy's format: the data starts at a multiple of 64 bytes.
template <typename Scalar>
std::string NpyHeader(const TensorLayout& layout) {
  std::string fields = fmt::format(
      "{{'descr': '{}', 'fortran_order': False, 'shape': ({}, {}, {}), }}",
      std::is_same_v<Scalar, double> ? "<f8" : "<c16", layout.rows, layout.columns, layout.depth);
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
absl::Status SendTensor(Call& call, Exchange& exchange, const Model& model, uint64_t revision,
                        const absl::StatusOr<TensorLayout>& layout,
                        absl::Status (Model::*write)(RowSink<Scalar>, const Cancellation&) const) {
  OTEG_RETURN_IF_ERROR(layout.status());
  OTEG_RETURN_IF_ERROR(call.lease().Resize(layout->work_bytes, "computing this tensor"));
  const std::string header = NpyHeader<Scalar>(*layout);
  v1::ExportTensorResponse chunk;
  chunk.set_step(model.step());
  chunk.set_revision(static_cast<int64_t>(revision));
  chunk.set_total_bytes(static_cast<int64_t>(header.size() + layout->rows * layout->columns *
                                                                 layout->depth * sizeof(Scalar)));
  const ChunkWriter<v1::ExportTensorResponse> writer = {exchange, chunk};
  OTEG_RETURN_IF_ERROR(writer(header));
  const auto send_row = [&](std::span<const Scalar> row) {
    return writer({reinterpret_cast<const char*>(row.data()), row.size_bytes()});
  };
  OTEG_RETURN_IF_ERROR((model.*write)(send_row, call.cancellation()));
  OTEG_RETURN_IF_ERROR(writer.Flush());
  const AxisLabels labels = model.Labels();
  OTEG_RETURN_IF_ERROR(SendLabels(exchange, chunk, *chunk.mutable_users(), labels.users));
  return SendLabels(exchange, chunk, *chunk.mutable_items(), labels.items);
}

absl::Status ExportTensor(Call& call, Exchange& exchange) {
  OTEG_ASSIGN_OR_RETURN(const auto request, ReadFirst<v1::ExportTensorRequest>(call, exchange));
  if (!v1::TensorKind_IsValid(request.kind())) {
    return Invalid("kind = {}: must be one of the values in the API",
                   static_cast<int>(request.kind()));
  }
  const bool embedding = request.kind() == v1::TENSOR_KIND_EMBEDDING;
  const auto layout_of = [&](const Model& model) {
    return embedding ? model.LayoutOfEmbedding() : model.LayoutOfPredictions();
  };
  // No copy is made for a tensor that is too large.
  const auto check = [&](const Model& model, uint64_t /*revision*/) {
    return layout_of(model).status();
  };
  if (request.snapshot().empty())
    OTEG_RETURN_IF_ERROR(call.registry().Read(request.model(), check, call.cancellation()));
  const auto send = [&](const Model& model, uint64_t revision) {
    return embedding ? SendTensor(call, exchange, model, revision, layout_of(model),
                                  &Model::WriteEmbedding)
                     : SendTensor(call, exchange, model, revision, layout_of(model),
                                  &Model::WritePredictions);
  };
  return call.serving().ReadCopy(request.model(), request.snapshot(), call.cancellation(), send);
}

template <typename Request, typename Response>
Method Transfer(const char* name, absl::Status (*transfer)(Call&, Exchange&)) {
  return {.service = "oteg.v1.ModelService",
          .name = name,
          .role = Role::kAdmin,
          .request = &Request::default_instance(),
          .response = &Response::default_instance(),
          .transfer = transfer};
}

}  // namespace

std::vector<Method> TransferMethods() {
  return {
      Transfer<v1::ExportModelRequest, v1::ExportModelResponse>("ExportModel", &ExportModel),
      Transfer<v1::ImportModelRequest, v1::Model>("ImportModel", &ImportModel).ByOwnName(),
      Transfer<v1::ExportTensorRequest, v1::ExportTensorResponse>("ExportTensor", &ExportTensor)};
}

}  // namespace oteg
