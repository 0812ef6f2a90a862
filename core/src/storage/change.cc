#include "storage/change.h"

#include "model/event_codec.h"
#include "oteg/limits.h"
#include "oteg/status.h"

namespace oteg {
namespace {

enum ChangeTag : uint8_t { kLearn = 1, kForget = 2 };

}  // namespace

void PutChange(Encoder& out, const Change& change) {
  if (const auto* learn = std::get_if<LearnEvents>(&change)) {
    out.Put(kLearn);
    out.PutVarint(learn->events.size());
    for (const Event& event : learn->events) PutEvent(out, event);
  } else {
    out.Put(kForget);
    PutId(out, std::get<ForgetId>(change).user);
  }
}

Change GetChange(Decoder& in) {
  const auto tag = in.Get<ChangeTag>();
  if (tag == kForget) return ForgetId{GetId(in)};
  in.Require(tag == kLearn, "a record is of an unknown kind");
  const size_t count = in.GetCount(1);
  LearnEvents learn;
  if (in.Require(count <= kMaxBatchSize, "a record has too many events"))
    learn.events.reserve(count);
  while (learn.events.size() < count && in.ok()) learn.events.push_back(GetEvent(in));
  return learn;
}

absl::StatusOr<std::vector<FeedbackResult>> ApplyChange(Model& model, const Change& change,
                                                        const Model::Preview& preview) {
  if (const auto* learn = std::get_if<LearnEvents>(&change))
    return model.Learn(learn->events, preview);
  OTEG_RETURN_IF_ERROR(model.ForgetUser(std::get<ForgetId>(change).user));
  return std::vector<FeedbackResult>();
}

}  // namespace oteg
