#include "api.h"

#include <spdlog/spdlog.h>

#include "oteg/text.h"

namespace oteg {

Api::Api(Registry& registry, KeyRing keys) : registry_(registry), keys_(std::move(keys)) {
  for (const std::vector<Method>& group :
       {PredictionMethods(), ModelMethods(), TransferMethods()}) {
    methods_.insert(methods_.end(), group.begin(), group.end());
  }
}

absl::Status Api::Call(const Method& method, std::string_view key, Exchange& exchange) {
  absl::Status status = keys_.Authorize(key, method.role);
  if (status.ok()) status = exchange.CheckCaller();
  if (status.ok()) status = method.handle(registry_, exchange);
  if (!status.ok()) spdlog::debug("{} refused: {}", method.name, Printable(MessageOf(status)));
  return status;
}

}  // namespace oteg
