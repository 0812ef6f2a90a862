#include "api.h"

#include <spdlog/spdlog.h>

#include <thread>

namespace oteg {
namespace {

using Steady = std::chrono::steady_clock;
constexpr std::chrono::seconds kDrainTime(5);

std::vector<Method> AllMethods() {
  std::vector<Method> methods;
  for (const std::vector<Method>& group :
       {PredictionMethods(), CatalogMethods(), ModelMethods(), TransferMethods()}) {
    methods.insert(methods.end(), group.begin(), group.end());
  }
  return methods;
}

absl::Status ShuttingDown() { return absl::UnavailableError("the server is shutting down"); }

}  // namespace

Api::Api(Registry& registry, KeyRing keys)
    : registry_(registry), keys_(std::move(keys)), methods_(AllMethods()), metrics_(methods_) {}

absl::Status Api::Call(const Method& method, std::string_view key, Exchange& exchange) {
  const Steady::time_point start = Steady::now();
  ++running_;
  absl::Status status = draining_ ? ShuttingDown() : keys_.Authorize(key, method.role);
  if (status.ok()) status = exchange.CheckCaller();
  if (status.ok()) status = method.handle(registry_, exchange);
  --running_;
  metrics_.Record(&method - methods_.data(), status.code(),
                  std::chrono::duration<double>(Steady::now() - start).count());
  if (!status.ok()) spdlog::debug("{} refused: {}", method.name, MessageOf(status));
  return status;
}

absl::Status Api::CheckReady() const {
  if (draining_) return ShuttingDown();
  const JournalStatus journal = registry_.GetJournalStatus();
  if (journal.current) return absl::OkStatus();
  return Error(Code::kUnavailable, "this replica is {} records behind", journal.lag);
}

void Api::Drain() {
  draining_ = true;
  const Steady::time_point deadline = Steady::now() + kDrainTime;
  while (running_ > 0 && Steady::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

}  // namespace oteg
