// Exchanges over gRPC. Requests arrive as bytes, so that the key and the limits are checked
// before anything is built from them.
#pragma once

#include <grpcpp/server_context.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/sync_stream.h>

#include <mutex>
#include <set>

#include "method.h"

namespace oteg {

class GrpcExchange : public Exchange {
 public:
  explicit GrpcExchange(grpc::ServerContext& context) : context_(context) {}

  absl::Status CheckCaller() override;
  // Empty if the caller sent none.
  std::string_view key() const;

 protected:
  grpc::ServerContext& context() { return context_; }

 private:
  grpc::ServerContext& context_;
  bool checked_before_ = false;
};

class UnaryExchange final : public GrpcExchange {
 public:
  UnaryExchange(grpc::ServerContext& context, const grpc::ByteBuffer& request,
                grpc::ByteBuffer& response)
      : GrpcExchange(context), request_(request), response_(response) {}

  absl::StatusOr<bool> Read(google::protobuf::Message& request) override;
  absl::Status Write(const google::protobuf::Message& response) override;

 private:
  const grpc::ByteBuffer& request_;
  grpc::ByteBuffer& response_;
};

// The streams that are waiting for their caller, which would hold up a shutdown.
class IdleStreams {
 public:
  // False once draining.
  bool Enter(grpc::ServerContext& context);
  void Leave(grpc::ServerContext& context);
  // Cancels those that are idle now. A busy one ends after its present message.
  void Drain();

 private:
  std::mutex mutex_;
  std::set<grpc::ServerContext*> contexts_;  // Guarded by mutex_.
  bool draining_ = false;                    // Guarded by mutex_.
};

using ByteStream = grpc::ServerReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;

class StreamExchange final : public GrpcExchange {
 public:
  StreamExchange(grpc::ServerContext& context, ByteStream& stream, IdleStreams& idle)
      : GrpcExchange(context), stream_(stream), idle_(idle) {}

  absl::StatusOr<bool> Read(google::protobuf::Message& request) override;
  absl::Status Write(const google::protobuf::Message& response) override;

 private:
  ByteStream& stream_;
  IdleStreams& idle_;
};

}  // namespace oteg
