#include "grpc_exchange.h"

#include "request_parser.h"

namespace oteg {
namespace {

using google::protobuf::Message;

absl::StatusOr<bool> Parse(const grpc::ByteBuffer& buffer, Message& request) {
  grpc::Slice bytes;
  if (!buffer.TrySingleSlice(&bytes).ok() && !buffer.DumpToSingleSlice(&bytes).ok()) {
    return Invalid("the request cannot be decompressed");
  }
  OTEG_RETURN_IF_ERROR(
      ParseRequest({reinterpret_cast<const char*>(bytes.begin()), bytes.size()}, request));
  return true;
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
