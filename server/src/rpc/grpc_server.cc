#include "rpc/grpc_server.h"

#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <future>

#include "oteg/text.h"
#include "request_parser.h"
#include "rpc/api_calls.h"
#include "rpc/credentials.h"
#include "rpc/standard_services.h"

namespace oteg {
namespace {

constexpr int kAcceptsPosted = 64;  // On each queue.
constexpr int kShortestPingMilliseconds = 1000;
// A client that has vanished without a word is noticed after this long.
constexpr int kKeepaliveMilliseconds = 120'000;
// gRPC would spend any longer on clients that are merely idle.
constexpr std::chrono::milliseconds kFlushTime(200);

void Configure(grpc::ServerBuilder& builder, absl::Duration connection_age) {
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                             kShortestPingMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
  // gRPC checks a request's size only once it has inflated all of it.
  builder.AddChannelArgument(GRPC_ARG_ENABLE_PER_MESSAGE_DECOMPRESSION, 0);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  builder.SetMaxReceiveMessageSize(kMaxRequestBytes);
  if (connection_age == absl::ZeroDuration()) return;
  builder.AddChannelArgument(
      GRPC_ARG_MAX_CONNECTION_AGE_MS,
      static_cast<int>(std::clamp<int64_t>(absl::ToInt64Milliseconds(connection_age), 1, INT_MAX)));
}

class RunningGrpcServer final : public GrpcServer {
 public:
  RunningGrpcServer(Api& api, Address address)
      : api_(api),
        address_(std::move(address)),
        standard_(api),
        credentials_(CredentialsFor(api.access())) {}

  bool Listen(absl::Duration connection_age) {
    grpc::ServerBuilder builder;
    Configure(builder, connection_age);
    builder.AddListeningPort(address_.ToString(), credentials_, &address_.port);
    builder.RegisterAsyncGenericService(&service_);
    queues_.resize(PollingThreads());
    for (auto& queue : queues_) queue = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
    if (!server_) return false;
    for (auto& queue : queues_) std::thread([this, &queue] { Poll(*queue); }).detach();
    return true;
  }

  void Tick() override { standard_.Tick(); }

  // Shutdown waits for every call to be let go of, which this cannot.
  void Close() override {
    Tick();
    std::packaged_task<void()> shut_down(
        [this] { server_->Shutdown(std::chrono::system_clock::now() + kFlushTime); });
    const std::future<void> done = shut_down.get_future();
    std::thread(std::move(shut_down)).detach();
    done.wait_for(2 * kFlushTime);
  }

  const Address& address() const override { return address_; }

 private:
  void Poll(grpc::ServerCompletionQueue& queue) {
    const std::function<void(std::shared_ptr<RpcStream>)> arrived = [&](auto stream) {
      if (!stream) return;
      RpcStream::Accept(service_, queue, arrived);
      Route(std::move(stream));
    };
    for (int posted = 0; posted < kAcceptsPosted; ++posted)
      RpcStream::Accept(service_, queue, arrived);
    void* tag = nullptr;
    for (bool ok = false; queue.Next(&tag, &ok);) static_cast<RpcStream::Tag*>(tag)->Complete(ok);
  }

  void Route(std::shared_ptr<RpcStream> stream) {
    if (const Method* method = api_.Find(stream->path()))
      return ServeMethod(api_, *method, std::move(stream));
    if (standard_.Serve(stream)) return;
    stream->Finish(
        Error(Code::kUnimplemented, "{}: there is no such call", Quoted(stream->path())));
  }

  Api& api_;
  Address address_;
  StandardServices standard_;
  std::shared_ptr<grpc::ServerCredentials> credentials_;
  grpc::AsyncGenericService service_;
  std::vector<std::unique_ptr<grpc::ServerCompletionQueue>> queues_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace

absl::StatusOr<GrpcServer*> GrpcServer::Start(Api& api, const Address& address,
                                              absl::Duration connection_age) {
  OTEG_RETURN_IF_ERROR(CheckPortIsFree(address));
  grpc_init();
  auto* server = new RunningGrpcServer(api, address);
  if (server->Listen(connection_age)) return server;
  // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the process is about to end.
  return Error(Code::kFailedPrecondition, "cannot listen on {}: check the address",
               address.ToString());
}

}  // namespace oteg
