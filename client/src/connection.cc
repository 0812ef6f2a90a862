#include "connection.h"

#include <google/protobuf/message.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/client_unary_call.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/support/sync_stream.h>

#include <random>

#include "absl/numeric/int128.h"
#include "absl/time/clock.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

using grpc::internal::RpcMethod;

constexpr absl::Duration kFirstPause = absl::Milliseconds(10);
constexpr absl::Duration kLongestPause = absl::Milliseconds(500);
constexpr absl::Duration kConnectTime = absl::Seconds(5);

absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<Code>(status.error_code()), status.error_message()};
}

// A server that is stopping cancels its streams.
bool IsTransient(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsCancelled(status);
}

bool IsLoopback(std::string_view server) {
  if (server.starts_with("dns:///")) server.remove_prefix(7);
  const std::string_view host = server.substr(0, server.rfind(':'));
  return host == "localhost" || host == "[::1]" ||
         (host.starts_with("127.") &&
          host.find_first_not_of("0123456789.") == std::string_view::npos);
}

// Waits for the outcome of one attempt to connect.
bool IsConnected(grpc::Channel& channel, absl::Duration cancellation) {
  grpc_connectivity_state state = channel.GetState(true);
  if (state == GRPC_CHANNEL_READY) return true;
  // A channel that has failed reconnects only while someone waits on it.
  const bool failed = state == GRPC_CHANNEL_TRANSIENT_FAILURE;
  const auto deadline = absl::ToChronoTime(absl::Now() + (failed ? kFirstPause : cancellation));
  while (channel.WaitForStateChange(state, deadline)) {
    state = channel.GetState(true);
    if (state == GRPC_CHANNEL_READY || state == GRPC_CHANNEL_TRANSIENT_FAILURE) break;
  }
  return state == GRPC_CHANNEL_READY;
}

class GrpcStream final : public Stream {
 public:
  GrpcStream(grpc::Channel& channel, const char* path, grpc::ClientContext& context)
      : context_(context),
        stream_(grpc::internal::ClientReaderWriterFactory<WireMessage, WireMessage>::Create(
            &channel, RpcMethod(path, RpcMethod::BIDI_STREAMING), &context)) {}

  bool Write(const WireMessage& message) override { return stream_->Write(message); }
  bool Read(WireMessage& message) override { return stream_->Read(&message); }
  void EndWrites() override { stream_->WritesDone(); }
  void Cancel() override { context_.TryCancel(); }
  absl::Status Finish() override { return FromGrpc(stream_->Finish()); }

 private:
  grpc::ClientContext& context_;
  std::unique_ptr<grpc::ClientReaderWriter<WireMessage, WireMessage>> stream_;
};

}  // namespace

Connection::Connection(ClientOptions options) : options_(std::move(options)) {
  // Never undone: after a large write, gRPC's own shutdown would wait ten seconds for a poller.
  grpc_init();
  options_.tls |=
      !options_.tls_ca.empty() || !options_.tls_certificate.empty() || !options_.tls_key.empty();
  const auto credentials =
      options_.tls
          ? grpc::SslCredentials({options_.tls_ca, options_.tls_key, options_.tls_certificate})
          : grpc::InsecureChannelCredentials();
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  // Despite its name, this is how long an attempt to connect may take.
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS,
                   static_cast<int>(absl::ToInt64Milliseconds(kConnectTime)));
  // Pings notice a server that has gone silent while a call waits. With no call, nothing would read
  // their answers.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 5000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // One name may stand for several replicas.
  arguments.SetLoadBalancingPolicyName("round_robin");
  for (const std::string& server : options_.servers) {
    grpc::ChannelArguments own = arguments;
    if (IsLoopback(server)) own.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    channels_.push_back(grpc::CreateCustomChannel(server, credentials, own));
  }
  std::random_device random;
  preferred_ = next_reader_ = random() % std::max<size_t>(1, channels_.size());
  id_prefix_ = random();
  next_id_ = uint64_t{random()} << 32 | random();
}

// A 90-bit count from a random start, in 15 characters: a std::string holds those without the heap.
std::string Connection::NewRequestId() {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  absl::uint128 number = absl::MakeUint128(id_prefix_, next_id_++);
  std::string id(15, '\0');
  for (char& digit : id) {
    digit = kDigits[absl::Uint128Low64(number) % 64];
    number >>= 6;
  }
  return id;
}

size_t Connection::NextReader() {
  for (size_t tries = 0; tries < channels_.size(); ++tries) {
    const size_t server = next_reader_++ % channels_.size();
    if (channels_[server]->GetState(true) == GRPC_CHANNEL_READY) return server;
  }
  return preferred_;
}

absl::Status Connection::WithRetries(bool in_turn, Attempt attempt) {
  if (channels_.empty()) return Invalid("servers is empty: name at least one");
  if (!std::ranges::all_of(options_.api_key, [](char c) { return c > ' ' && c <= '~'; })) {
    return Invalid("the API key must be printable ASCII, with no spaces");
  }
  absl::Time give_up = absl::InfiniteFuture();
  absl::Duration pause = kFirstPause;
  const size_t first = in_turn ? NextReader() : preferred_.load();
  for (size_t tries = 1, server = first;; ++tries, server = (server + 1) % channels_.size()) {
    absl::Status status;
    if (IsConnected(*channels_[server], std::min(kConnectTime, options_.timeout))) {
      grpc::ClientContext context;
      if (!options_.api_key.empty())
        context.AddMetadata("authorization", "Bearer " + options_.api_key);
      Progress progress = Progress::kCannotRetry;
      status = attempt(*channels_[server], context, progress);
      if (!IsTransient(status) && (!in_turn || tries > 1)) preferred_ = server;
      if (!IsTransient(status) || progress == Progress::kCannotRetry) return status;
      if (progress == Progress::kSome) give_up = absl::InfiniteFuture();
    } else {
      status = Error(Code::kUnavailable,
                     "cannot connect to {}: check that a server is running there, {}",
                     Printable(options_.servers[server]),
                     options_.tls ? "with TLS, and that each side trusts the other's certificate"
                                  : "without TLS");
    }
    give_up = std::min(give_up, absl::Now() + options_.retry_for);
    if (tries % channels_.size() != 0) continue;
    if (absl::Now() + pause > give_up) return status;
    absl::SleepFor(pause);
    pause = std::min(2 * pause, kLongestPause);
  }
}

absl::Status Connection::Call(const char* path, const WireMessage& request, WireMessage& response,
                              Retry retry) {
  const bool is_read = OwnWrites::CanWait(request);
  const std::unique_ptr<WireMessage> waiting =
      is_read ? own_writes_.WaitingCopyOf(request) : nullptr;
  OTEG_RETURN_IF_ERROR(WithRetries(
      is_read, [&](grpc::Channel& channel, grpc::ClientContext& context, Progress& progress) {
        if (retry == Retry::kSafe) progress = Progress::kNone;
        context.set_deadline(absl::ToChronoTime(absl::Now() + options_.timeout));
        return FromGrpc(
            grpc::internal::BlockingUnaryCall(&channel, RpcMethod(path, RpcMethod::NORMAL_RPC),
                                              &context, waiting ? *waiting : request, &response));
      }));
  if (!is_read) own_writes_.NoteAnswer(request, response);
  return absl::OkStatus();
}

absl::Status Connection::WithStream(const char* path,
                                    absl::FunctionRef<absl::Status(Stream&, Progress&)> attempt) {
  return WithRetries(false,
                     [&](grpc::Channel& channel, grpc::ClientContext& context, Progress& progress) {
                       GrpcStream stream(channel, path, context);
                       return attempt(stream, progress);
                     });
}

}  // namespace oteg
