#include "grpc_exchange.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include <array>

#include "oteg/limits.h"

namespace oteg {
namespace {

using google::protobuf::Message;

// An empty entry takes two bytes on the wire and dozens in memory, so count before parsing.
absl::Status CheckEntryCounts(const grpc::Slice& bytes, const Message& request) {
  using WireFormat = google::protobuf::internal::WireFormatLite;
  if (bytes.size() <= 2 * kMaxBatchSize) return absl::OkStatus();
  constexpr int kCountedFields = 16;
  std::array<size_t, kCountedFields> counts{};  // By field number; entry 0 counts all others.
  google::protobuf::io::CodedInputStream in(bytes.begin(), static_cast<int>(bytes.size()));
  for (uint32_t tag = in.ReadTag(); tag != 0 && WireFormat::SkipField(&in, tag);
       tag = in.ReadTag()) {
    const int number = WireFormat::GetTagFieldNumber(tag);
    ++counts[number < kCountedFields ? number : 0];
  }
  for (int number = 0; number < kCountedFields; ++number) {
    if (counts[number] <= kMaxBatchSize) continue;
    const auto* field = request.GetDescriptor()->FindFieldByNumber(number);
    return CheckBatchSize(field != nullptr ? field->name() : "an unknown field", counts[number]);
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> Parse(const grpc::ByteBuffer& buffer, Message& request) {
  grpc::Slice bytes;
  if (buffer.TrySingleSlice(&bytes).ok() || buffer.DumpToSingleSlice(&bytes).ok()) {
    OTEG_RETURN_IF_ERROR(CheckEntryCounts(bytes, request));
    if (request.ParseFromArray(bytes.begin(), static_cast<int>(bytes.size()))) return true;
  }
  return Invalid("the request is not a well-formed {}, with every string in UTF-8",
                 request.GetTypeName());
}

grpc::ByteBuffer Serialize(const Message& message) {
  const grpc::Slice bytes(message.ByteSizeLong());
  message.SerializeWithCachedSizesToArray(const_cast<uint8_t*>(bytes.begin()));
  return {&bytes, 1};
}

absl::Status CallerGone() { return absl::CancelledError("the call was cancelled"); }

}  // namespace

// Asking about cancellation polls the network, which a call that has just arrived can do without.
absl::Status GrpcExchange::CheckCaller() {
  if (context_.deadline() < std::chrono::system_clock::now()) {
    return absl::DeadlineExceededError("the deadline passed before the call's turn came");
  }
  return std::exchange(checked_before_, true) && context_.IsCancelled() ? CallerGone()
                                                                        : absl::OkStatus();
}

std::string_view GrpcExchange::key() const {
  const auto& metadata = context_.client_metadata();
  const auto header = metadata.find("authorization");
  return header == metadata.end() ? "" : BearerKey({header->second.data(), header->second.size()});
}

absl::StatusOr<bool> UnaryExchange::Read(Message& request) { return Parse(request_, request); }

absl::Status UnaryExchange::Write(const Message& response) {
  response_ = Serialize(response);
  return absl::OkStatus();
}

bool IdleStreams::Enter(grpc::ServerContext& context) {
  const std::scoped_lock lock(mutex_);
  if (!draining_) contexts_.insert(&context);
  return !draining_;
}

void IdleStreams::Leave(grpc::ServerContext& context) {
  const std::scoped_lock lock(mutex_);
  contexts_.erase(&context);
}

void IdleStreams::Drain() {
  const std::scoped_lock lock(mutex_);
  draining_ = true;
  for (grpc::ServerContext* context : contexts_) context->TryCancel();
}

absl::StatusOr<bool> StreamExchange::Read(Message& request) {
  if (!idle_.Enter(context())) return absl::UnavailableError("the server is shutting down");
  grpc::ByteBuffer buffer;
  const bool present = stream_.Read(&buffer);
  idle_.Leave(context());
  return present ? Parse(buffer, request) : false;
}

absl::Status StreamExchange::Write(const Message& response) {
  return stream_.Write(Serialize(response)) ? absl::OkStatus() : CallerGone();
}

}  // namespace oteg
