#include "method.h"

namespace oteg {

std::nullopt_t Commit(Call& call, const std::string& model, Change change,
                      std::function<void(const FeedbackReply&)> respond) {
  const auto done = [own = call.shared_from_this(),
                     respond = std::move(respond)](const absl::StatusOr<FeedbackReply>& reply) {
    if (reply.ok()) respond(*reply);
    own->Finish(reply.status());
  };
  if (call.serving().TryPost(model, call.Asked(model), change, call.cancellation(), done))
    return std::nullopt;
  // The name is split, or its model may just have been made on another replica.
  call.Defer(
      call.serving().IsSplit(model) ? Lane::kSplitWrite : Lane::kWait, model,
      [&call, model, done, change = std::move(change)]() mutable -> std::optional<absl::Status> {
        done(call.serving().Submit(model, call.Asked(model), std::move(change),
                                   call.cancellation()));
        return std::nullopt;
      });
  return std::nullopt;
}

}  // namespace oteg
