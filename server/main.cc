#include <spdlog/spdlog.h>

#include <future>

#include "api.h"
#include "flags.h"
#include "logging.h"
#include "nats/nats_log.h"
#include "oteg/internal/guarded.h"
#include "process.h"
#include "rpc/grpc_server.h"

namespace oteg {
namespace {

using Steady = std::chrono::steady_clock;
using Opened = absl::StatusOr<std::unique_ptr<Registry>>;

constexpr std::chrono::milliseconds kTick(100);
constexpr std::chrono::milliseconds kStartingTick(5);
constexpr std::chrono::nanoseconds kLongestDrain = std::chrono::seconds(5);
// The allocator keeps what is freed, so once the accounts have fallen this far it is asked to let
// go.
constexpr uint64_t kFallWorthReleasing = 16 << 20;

// The life of the process, on its main thread. It is never destroyed.
class Server {
 public:
  explicit Server(const ServerSettings& settings) : settings_(settings), api_(settings.access) {}

  // Returns when it is time to exit.
  absl::Status Run() {
    OTEG_RETURN_IF_ERROR(CheckPortIsFree(settings_.listen));
    if (settings_.nats.urls.empty()) {
      OTEG_RETURN_IF_ERROR(Attach(Registry::Open(settings_.registry)));
    } else {
      joining_ = std::async(std::launch::async,
                            [this] { return OpenReplica(settings_.registry, settings_.nats); });
    }
    OTEG_RETURN_IF_ERROR(Listen());
    for (Signal signal{}; signal != Signal::kStop;
         signal = AwaitSignal(ready_ ? kTick : kStartingTick)) {
      if (joining_.valid() &&
          joining_.wait_for(std::chrono::seconds(0)) == std::future_status::ready)
        OTEG_RETURN_IF_ERROR(Attach(joining_.get()));
      IfMemoryAllows([&] { signal == Signal::kReload ? settings_.access->Reload() : Tick(); });
    }
    IfMemoryAllows([this] { Stop(); });
    return absl::OkStatus();
  }

 private:
  absl::Status Attach(Opened opened) {
    OTEG_ASSIGN_OR_RETURN(registry_, std::move(opened));
    api_.Attach(*registry_);
    return absl::OkStatus();
  }

  absl::Status Listen() {
    const Access& access = *settings_.access;
    if (!access.keys()->empty() && !access.tls() && !settings_.listen.IsLoopback())
      spdlog::warn("TLS is off, so API keys cross the network in the clear");
    if (settings_.http_listen) {
      OTEG_ASSIGN_OR_RETURN(http_,
                            HttpServer::Start(api_, *settings_.http_listen, settings_.http_limits));
      spdlog::info("serving HTTP on {}", http_->address().ToString());
    }
    OTEG_ASSIGN_OR_RETURN(grpc_,
                          GrpcServer::Start(api_, settings_.listen, settings_.connection_age));
    api_.NoteListening();
    spdlog::info("serving gRPC on {}", grpc_->address().ToString());
    return absl::OkStatus();
  }

  void Tick() {
    grpc_->Tick();
    if (http_ != nullptr) http_->Tick();
    if (!ready_ && (ready_ = api_.CheckReady().ok())) spdlog::info("ready");
    if (!registry_) return;
    const uint64_t bytes = Serving(*registry_).memory().ModelBytes();
    if (bytes + kFallWorthReleasing < most_bytes_) {
      ReleaseFreeMemory();
      most_bytes_ = 0;
    }
    most_bytes_ = std::max(most_bytes_, bytes);
  }

  // A snapshot that fails has been logged, and loses nothing: the journal has every change.
  void Stop() {
    const std::chrono::nanoseconds grace = absl::ToChronoNanoseconds(settings_.grace_period);
    ExitAt(Steady::now() + grace);
    spdlog::info("stopping");
    api_.Drain(Steady::now() + std::min(kLongestDrain, grace * 5 / 8));
    if (registry_) Serving(*registry_).Interrupt();
    grpc_->Close();
    if (registry_ && registry_->GetJournalStatus().reachable)
      registry_->SnapshotAll().IgnoreError();
  }

  const ServerSettings& settings_;
  Api api_;
  std::future<Opened> joining_;
  std::unique_ptr<Registry> registry_;
  HttpServer* http_ = nullptr;
  GrpcServer* grpc_ = nullptr;
  bool ready_ = false;
  uint64_t most_bytes_ = 0;  // That the models have had since memory was last released.
};

}  // namespace
}  // namespace oteg

int main(int argc, char** argv) {
  auto parsed = oteg::ParseFlags(argc, argv);
  auto* settings = std::get_if<oteg::ServerSettings>(&parsed);
  if (settings == nullptr) return *std::get_if<int>(&parsed);
  oteg::SetUpLogging(settings->log_level, settings->log_json);
  oteg::SetUpProcess();
  oteg::Server server(*settings);
  const absl::Status status = oteg::Guarded([&] { return server.Run(); });
  if (!status.ok()) spdlog::critical("{}", oteg::MessageOf(status));
  oteg::Exit(status.ok() ? 0 : 1);
}
