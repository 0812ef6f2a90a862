#include <algorithm>

#include "absl/strings/numbers.h"
#include "method.h"
#include "oteg/text.h"
#include "wire/convert_results.h"

namespace oteg {
namespace {

// A page ends here, so that it fits in what a client receives by default.
constexpr size_t kPageBytes = 2 << 20;

absl::StatusOr<size_t> PageSize(int32_t asked) {
  if (asked < 0) return Invalid("page_size = {}: must not be negative", asked);
  return asked == 0 ? 100 : std::min(asked, 1000);
}

absl::Status BadToken(const std::string& token) {
  return Invalid("page_token = {}: must be the next_page_token of the page before", Quoted(token));
}

absl::Status NoSnapshotNamed() {
  return Invalid("snapshot is missing: name one from ListSnapshots");
}

template <typename Value, typename Response>
absl::Status Respond(const absl::StatusOr<Value>& value, Response& response) {
  if (value.ok()) ToWire(*value, response);
  return value.status();
}

absl::Status CreateModel(Call& call, const v1::CreateModelRequest& request, v1::Model& response) {
  return Respond(call.registry().Create(request.model(), FromWire(request.config())), response);
}

absl::Status GetModel(Call& call, const v1::GetModelRequest& request, v1::Model& response) {
  OTEG_RETURN_IF_ERROR(AwaitRevision(call, request));
  return Respond(call.registry().Get(request.model(), call.cancellation()), response);
}

absl::Status ListModels(Call& call, const v1::ListModelsRequest& request,
                        v1::ListModelsResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const size_t page_size, PageSize(request.page_size()));
  const std::string& token = request.page_token();
  if (!token.empty() && !CheckModelName(token).ok()) return BadToken(token);
  size_t bytes = 0;
  for (ModelInfo& info :
       call.registry().List(token, call.scope().unlimited() ? page_size + 1 : SIZE_MAX)) {
    if (!call.scope().Covers(info.name)) continue;
    if (static_cast<size_t>(response.models_size()) == page_size || bytes > kPageBytes) {
      response.set_next_page_token(response.models().rbegin()->name());
      break;
    }
    info.statistics.curve.clear();
    info.statistics.ranking_curve.clear();
    ToWire(info, *response.add_models());
    bytes += response.models().rbegin()->ByteSizeLong();
  }
  return absl::OkStatus();
}

absl::Status DeleteModel(Call& call, const v1::DeleteModelRequest& request,
                         v1::DeleteModelResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision,
                        call.registry().Delete(request.model(), call.cancellation()));
  response.set_revision(static_cast<int64_t>(revision));
  return absl::OkStatus();
}

absl::Status CreateSnapshot(Call& call, const v1::CreateSnapshotRequest& request,
                            v1::Snapshot& response) {
  return Respond(call.registry().CreateSnapshot(request.model(), call.cancellation()), response);
}

absl::Status DeleteSnapshot(Call& call, const v1::DeleteSnapshotRequest& request,
                            v1::DeleteSnapshotResponse& /*response*/) {
  if (request.snapshot().empty()) return NoSnapshotNamed();
  return call.registry().DeleteSnapshot(request.model(), request.snapshot(), call.cancellation());
}

absl::Status ListSnapshots(Call& call, const v1::ListSnapshotsRequest& request,
                           v1::ListSnapshotsResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const size_t page_size, PageSize(request.page_size()));
  const std::string& token = request.page_token();
  uint64_t below = UINT64_MAX;
  if (!token.empty() && !absl::SimpleAtoi(token, &below)) return BadToken(token);
  OTEG_ASSIGN_OR_RETURN(const std::vector<SnapshotInfo> snapshots,
                        call.registry().ListSnapshots(request.model(), call.cancellation()));
  for (const SnapshotInfo& snapshot : snapshots) {
    if (snapshot.revision >= below) continue;
    if (static_cast<size_t>(response.snapshots_size()) == page_size) {
      response.set_next_page_token(std::to_string(response.snapshots().rbegin()->revision()));
      break;
    }
    ToWire(snapshot, *response.add_snapshots());
  }
  OTEG_ASSIGN_OR_RETURN(const ModelInfo info,
                        call.registry().Get(request.model(), call.cancellation()));
  response.set_revision(static_cast<int64_t>(info.revision));
  return absl::OkStatus();
}

absl::Status RestoreSnapshot(Call& call, const v1::RestoreSnapshotRequest& request,
                             v1::Model& response) {
  if (request.snapshot().empty()) return NoSnapshotNamed();
  return Respond(call.registry().Restore(request.model(), request.snapshot(), call.cancellation()),
                 response);
}

absl::Status ForgetUser(Call& call, const v1::ForgetUserRequest& request,
                        v1::ForgetUserResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision,
                        call.registry().ForgetUser(request.model(), UserOf(request),
                                                   request.purge(), call.cancellation()));
  response.set_revision(static_cast<int64_t>(revision));
  return absl::OkStatus();
}

absl::Status SetAlias(Call& call, const v1::SetAliasRequest& request, v1::Alias& response) {
  response.set_alias(request.alias());
  if (request.arms().empty()) {
    response.set_model(request.model());
    return call.registry().SetAlias(request.alias(), request.model());
  }
  if (!request.model().empty()) return Invalid("model and arms are both set: set exactly one");
  return Respond(
      call.registry().SetArms(request.alias(), AllFromWire<Arm>(request.arms(), FromWire)),
      response);
}

absl::Status GetResults(Call& call, const v1::GetResultsRequest& request,
                        v1::GetResultsResponse& response) {
  OTEG_RETURN_IF_ERROR(
      Respond(call.registry().GetResults(request.model(), FromWire(request), call.cancellation()),
              response));
  if (response.ByteSizeLong() <= kMaxReplyBytes) return absl::OkStatus();
  return Error(
      Code::kResourceExhausted,
      "these results do not fit in one reply: ask for one placement, or a later start_time");
}

absl::Status DeleteAlias(Call& call, const v1::DeleteAliasRequest& request,
                         v1::DeleteAliasResponse& /*response*/) {
  return call.registry().DeleteAlias(request.alias());
}

absl::Status ListAliases(Call& call, const v1::ListAliasesRequest& /*request*/,
                         v1::ListAliasesResponse& response) {
  for (const auto& [alias, split] : call.registry().ListSplits()) {
    const auto is_covered = [&](const Arm& arm) { return call.scope().Covers(arm.model); };
    if (!call.scope().Covers(alias) && !std::ranges::all_of(split.arms, is_covered)) continue;
    v1::Alias& added = *response.add_aliases();
    added.set_alias(alias);
    ToWire(split, added);
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<Method> ModelMethods() {
  const std::string service = "oteg.v1.ModelService";
  return {
      Blocking(service, "CreateModel", Role::kAdmin, Lane::kAdmin, &CreateModel).ByOwnName(),
      Blocking(service, "GetModel", Role::kRead, Lane::kQuickRead, &GetModel),
      Blocking(service, "ListModels", Role::kRead, Lane::kLongRead, &ListModels),
      Blocking(service, "DeleteModel", Role::kAdmin, Lane::kAdmin, &DeleteModel).ByOwnName(),
      Blocking(service, "CreateSnapshot", Role::kAdmin, Lane::kAdmin, &CreateSnapshot),
      Blocking(service, "DeleteSnapshot", Role::kAdmin, Lane::kAdmin, &DeleteSnapshot),
      Blocking(service, "ListSnapshots", Role::kRead, Lane::kAdmin, &ListSnapshots),
      Blocking(service, "RestoreSnapshot", Role::kAdmin, Lane::kAdmin, &RestoreSnapshot)
          .ByOwnName(),
      Blocking(service, "ForgetUser", Role::kAdmin, Lane::kAdmin, &ForgetUser),
      Blocking(service, "GetResults", Role::kRead, Lane::kBulkRead, &GetResults),
      Blocking(service, "SetAlias", Role::kAdmin, Lane::kAdmin, &SetAlias).ByOwnName(),
      Blocking(service, "DeleteAlias", Role::kAdmin, Lane::kAdmin, &DeleteAlias),
      Blocking(service, "ListAliases", Role::kRead, Lane::kQuickRead, &ListAliases),
  };
}

}  // namespace oteg
