#include "api.h"

#include <spdlog/spdlog.h>

#include <thread>

#include "oteg/internal/guarded.h"

namespace oteg {
namespace {

constexpr int kMaxTransfers = 8;
// A call that comes before NATS has been reached then does better at another replica.
constexpr std::chrono::seconds kLongestStart(10);
constexpr std::chrono::milliseconds kPoll(2);

std::vector<Method> AllMethods() {
  std::vector<Method> methods;
  for (const std::vector<Method>& group :
       {PredictionMethods(), CatalogMethods(), ModelMethods(), TransferMethods()}) {
    methods.insert(methods.end(), group.begin(), group.end());
  }
  return methods;
}

absl::Status ShuttingDown() { return absl::UnavailableError("the server is shutting down"); }
absl::Status Starting() { return absl::UnavailableError("the server is waiting for NATS"); }

}  // namespace

Api::Api(std::shared_ptr<Access> access)
    : access_(std::move(access)), methods_(AllMethods()), metrics_(methods_) {
  for (const Method& method : methods_)
    by_path_["/" + method.service + "/" + method.name] = &method;
}

const Method* Api::Find(std::string_view path) const {
  const auto found = by_path_.find(path);
  return found != by_path_.end() ? found->second : nullptr;
}

absl::StatusOr<Scope> Api::Authorize(const Method& method, std::string_view key) const {
  if (draining_) return ShuttingDown();
  return access_->keys()->Authorize(key, method.role);
}

std::optional<MemoryLease> Api::NewLease() const {
  Registry* registry = registry_;
  if (registry == nullptr) return std::nullopt;
  return MemoryLease(Serving(*registry).memory(), MemoryUse::kCall);
}

absl::Status Api::AwaitRegistry(Caller& caller, Steady::time_point since) const {
  for (; registry_ == nullptr; std::this_thread::sleep_for(kPoll)) {
    OTEG_RETURN_IF_ERROR(caller.Check());
    if (draining_ || Steady::now() > since + kLongestStart) return Starting();
  }
  return absl::OkStatus();
}

void Api::Start(const Method& method, Scope scope, std::shared_ptr<Caller> caller,
                Exchange* exchange) {
  Registry* registry = registry_;
  if (registry == nullptr) {
    return workers_.Run("start", 1, [=, this, &method, since = Steady::now()] {
      const absl::Status started = Guarded([&] {
        OTEG_RETURN_IF_ERROR(AwaitRegistry(*caller, since));
        Start(method, scope, caller, exchange);
        return absl::OkStatus();
      });
      if (!started.ok()) caller->Answer(started, nullptr);
    });
  }
  const auto call = std::make_shared<Call>(Call::Host{*registry, workers_, running_}, method,
                                           std::move(scope), std::move(caller));
  IfMemoryAllows([&] { exchange != nullptr ? Transfer(method, call, *exchange) : call->Start(); });
}

void Api::Transfer(const Method& method, std::shared_ptr<Call> call, Exchange& exchange) {
  const bool has_room = ++transfers_ <= kMaxTransfers;
  std::shared_ptr<void> place(nullptr, [this](void* /*none*/) { --transfers_; });
  if (!has_room) {
    return call->Finish(Error(Code::kResourceExhausted,
                              "{} exports and imports are running, which is the limit: retry later",
                              kMaxTransfers));
  }
  workers_.Run("transfers", SIZE_MAX,
               [&method, &exchange, call = std::move(call), place = std::move(place)]() mutable {
                 const absl::Status status =
                     Guarded([&] { return method.transfer(*call, exchange); });
                 place.reset();
                 call->Finish(status);
               });
}

void Api::Record(const Method& method, const absl::Status& status, Steady::time_point start) {
  metrics_.Record(&method - methods_.data(), status.code(),
                  std::chrono::duration<double>(Steady::now() - start).count());
  if (!status.ok()) spdlog::debug("{} refused: {}", method.name, MessageOf(status));
}

absl::Status Api::CheckReady() const {
  if (draining_) return ShuttingDown();
  if (!listening_) return absl::UnavailableError("the gRPC port is not open yet");
  Registry* registry = registry_;
  if (registry == nullptr) return Starting();
  if (const size_t models = Serving(*registry).RecoveringModels(); models > 0)
    return Error(Code::kUnavailable, "{} of the models have yet to recover", models);
  const JournalStatus journal = registry->GetJournalStatus();
  if (journal.current) return absl::OkStatus();
  return Error(Code::kUnavailable, "this replica is behind the log, by {} or more records",
               journal.lag);
}

void Api::Drain(Steady::time_point deadline) {
  draining_ = true;
  while (running_ > 0 && Steady::now() < deadline) std::this_thread::sleep_for(kPoll);
}

}  // namespace oteg
