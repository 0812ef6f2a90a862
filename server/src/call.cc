#include "call.h"

#include "method.h"
#include "oteg/internal/guarded.h"
#include "oteg/text.h"
#include "oteg/v1/model_service.pb.h"

namespace oteg {
namespace {

constexpr size_t kLongestBacklog = 16'384;

size_t Cores() { return std::max(2U, std::thread::hardware_concurrency()); }

size_t WidthOf(Lane lane) {
  constexpr size_t kWaiters = 16;
  constexpr size_t kAdmins = 4;
  if (lane == Lane::kWait || lane == Lane::kSplitWrite) return kWaiters;
  static const size_t kCores = Cores();
  return lane == Lane::kAdmin ? kAdmins : kCores;
}

absl::Status NotForThisKey(std::string_view field, std::string_view name) {
  return Error(Code::kPermissionDenied, "{} = {}: this key is limited to other models", field,
               Quoted(name));
}

}  // namespace

// NOLINTNEXTLINE(*-member-init): the arena's block needs no zeros.
Call::Call(Host host, const Method& method, Scope scope, std::shared_ptr<Caller> caller)
    : host_(host),
      method_(method),
      scope_(std::move(scope)),
      caller_(std::move(caller)),
      cancellation_([this] { return caller_->Check(); }),
      lease_(serving().memory(), MemoryUse::kCall),
      arena_(first_block_.data(), first_block_.size()),
      request_(method.request->New(&arena_)),
      response_(method.response->New(&arena_)) {
  ++host_.running;
}

Call::~Call() {
  Finish(OutOfMemory());
  --host_.running;
}

void Call::Finish(const absl::Status& status) {
  if (finished_.exchange(true)) return;
  IfMemoryAllows([&] { caller_->Answer(status, status.ok() ? response_ : nullptr); });
}

absl::Status Call::CheckScope(Message& request) {
  if (scope_.unlimited()) return absl::OkStatus();
  const google::protobuf::Reflection& fields = *request.GetReflection();
  if (const auto* field = request.GetDescriptor()->FindFieldByName("alias")) {
    const std::string alias = fields.GetString(request, field);
    if (!scope_.Covers(alias)) return NotForThisKey("alias", alias);
  }
  if (const auto* set = dynamic_cast<const v1::SetAliasRequest*>(&request)) {
    for (const v1::Arm& arm : set->arms()) {
      if (!scope_.Covers(arm.model())) return NotForThisKey("arms.model", arm.model());
    }
    if (set->model().empty()) return absl::OkStatus();
  }
  const auto* field = request.GetDescriptor()->FindFieldByName("model");
  if (field == nullptr) return absl::OkStatus();
  const std::string name = fields.GetString(request, field);
  if (scope_.Covers(name)) return absl::OkStatus();
  const std::string model = serving().ModelOf(name);
  if (!method_.takes_alias || model.empty() || !scope_.Covers(model))
    return NotForThisKey("model", name);
  if (serving().IsSplit(name)) {
    return Error(Code::kPermissionDenied,
                 "model = {}: has arms, so a key must be for the alias itself", Quoted(name));
  }
  // Someone else may move the alias before the call is done.
  alias_ = name;
  fields.SetString(&request, field, model);
  return absl::OkStatus();
}

std::optional<absl::Status> Call::ParseAndStart() {
  OTEG_RETURN_IF_ERROR(caller_->Parse(*request_, lease_));
  OTEG_RETURN_IF_ERROR(CheckScope(*request_));
  return method_.start(*this);
}

void Call::Start() {
  if (!caller_->IsSmall())
    return Run("parse", WidthOf(Lane::kLongRead), [this] { return ParseAndStart(); });
  if (const auto status = Guarded([this] { return ParseAndStart(); })) Finish(*status);
}

void Call::Defer(Lane lane, const std::string& model,
                 std::function<std::optional<absl::Status>()> work) {
  // Names that are no model's share a lane, so that they cannot each have threads.
  Run(fmt::format("{} {}", static_cast<int>(lane), serving().ModelOf(model)), WidthOf(lane),
      std::move(work));
}

void Call::Run(const std::string& lane, size_t width,
               std::function<std::optional<absl::Status>()> work) {
  if (host_.workers.Backlog(lane) >= kLongestBacklog) {
    return Finish(Error(Code::kResourceExhausted, "{} calls like this one are waiting: retry later",
                        kLongestBacklog));
  }
  host_.workers.Run(lane, width, [self = shared_from_this(), work = std::move(work)] {
    const auto status = Guarded([&]() -> std::optional<absl::Status> {
      OTEG_RETURN_IF_ERROR(self->caller_->Check());
      return work();
    });
    if (status) self->Finish(*status);
  });
}

}  // namespace oteg
