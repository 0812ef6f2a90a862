#include <algorithm>

#include "absl/strings/numbers.h"
#include "method.h"
#include "oteg/text.h"
#include "oteg/v1/model_service.pb.h"
#include "wire/convert.h"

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

template <typename Value, typename Response>
absl::Status Respond(const absl::StatusOr<Value>& value, Response& response) {
  if (value.ok()) ToWire(*value, response);
  return value.status();
}

absl::Status CreateModel(Registry& registry, const v1::CreateModelRequest& request,
                         const Patience& /*patience*/, v1::Model& response) {
  return Respond(registry.Create(request.model(), FromWire(request.config())), response);
}

absl::Status GetModel(Registry& registry, const v1::GetModelRequest& request,
                      const Patience& patience, v1::Model& response) {
  OTEG_RETURN_IF_ERROR(AwaitRevision(registry, request, patience));
  return Respond(registry.Get(request.model()), response);
}

absl::Status ListModels(Registry& registry, const v1::ListModelsRequest& request,
                        const Patience& /*patience*/, v1::ListModelsResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const size_t page_size, PageSize(request.page_size()));
  const std::string& token = request.page_token();
  if (!token.empty() && !CheckModelName(token).ok()) return BadToken(token);
  size_t bytes = 0;
  for (ModelInfo& info : registry.List(token, page_size + 1)) {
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

absl::Status DeleteModel(Registry& registry, const v1::DeleteModelRequest& request,
                         const Patience& /*patience*/, v1::DeleteModelResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision, registry.Delete(request.model()));
  response.set_revision(static_cast<int64_t>(revision));
  return absl::OkStatus();
}

absl::Status CreateSnapshot(Registry& registry, const v1::CreateSnapshotRequest& request,
                            const Patience& /*patience*/, v1::Snapshot& response) {
  return Respond(registry.CreateSnapshot(request.model()), response);
}

absl::Status ListSnapshots(Registry& registry, const v1::ListSnapshotsRequest& request,
                           const Patience& /*patience*/, v1::ListSnapshotsResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const size_t page_size, PageSize(request.page_size()));
  const std::string& token = request.page_token();
  uint64_t below = UINT64_MAX;
  if (!token.empty() && !absl::SimpleAtoi(token, &below)) return BadToken(token);
  OTEG_ASSIGN_OR_RETURN(const std::vector<SnapshotInfo> snapshots,
                        registry.ListSnapshots(request.model()));
  for (const SnapshotInfo& snapshot : snapshots) {
    if (snapshot.revision >= below) continue;
    if (static_cast<size_t>(response.snapshots_size()) == page_size) {
      response.set_next_page_token(std::to_string(response.snapshots().rbegin()->revision()));
      break;
    }
    ToWire(snapshot, *response.add_snapshots());
  }
  OTEG_ASSIGN_OR_RETURN(const ModelInfo info, registry.Get(request.model()));
  response.set_revision(static_cast<int64_t>(info.revision));
  return absl::OkStatus();
}

absl::Status RestoreSnapshot(Registry& registry, const v1::RestoreSnapshotRequest& request,
                             const Patience& /*patience*/, v1::Model& response) {
  if (request.snapshot().empty())
    return Invalid("snapshot is missing: name one from ListSnapshots");
  return Respond(registry.Restore(request.model(), request.snapshot()), response);
}

absl::Status ForgetUser(Registry& registry, const v1::ForgetUserRequest& request,
                        const Patience& patience, v1::ForgetUserResponse& response) {
  OTEG_ASSIGN_OR_RETURN(
      const uint64_t revision,
      registry.ForgetUser(request.model(), UserOf(request), request.purge(), patience));
  response.set_revision(static_cast<int64_t>(revision));
  return absl::OkStatus();
}

absl::Status SetAlias(Registry& registry, const v1::SetAliasRequest& request,
                      const Patience& /*patience*/, v1::Alias& response) {
  response.set_alias(request.alias());
  response.set_model(request.model());
  return registry.SetAlias(request.alias(), request.model());
}

absl::Status DeleteAlias(Registry& registry, const v1::DeleteAliasRequest& request,
                         const Patience& /*patience*/, v1::DeleteAliasResponse& /*response*/) {
  return registry.DeleteAlias(request.alias());
}

absl::Status ListAliases(Registry& registry, const v1::ListAliasesRequest& /*request*/,
                         const Patience& /*patience*/, v1::ListAliasesResponse& response) {
  for (const auto& [alias, model] : registry.ListAliases()) {
    v1::Alias& added = *response.add_aliases();
    added.set_alias(alias);
    added.set_model(model);
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<Method> ModelMethods() {
  const std::string service = "oteg.v1.ModelService";
  return {
      Unary(service, "CreateModel", Role::kAdmin, &CreateModel),
      Unary(service, "GetModel", Role::kRead, &GetModel),
      Unary(service, "ListModels", Role::kRead, &ListModels),
      Unary(service, "DeleteModel", Role::kAdmin, &DeleteModel),
      Unary(service, "CreateSnapshot", Role::kAdmin, &CreateSnapshot),
      Unary(service, "ListSnapshots", Role::kRead, &ListSnapshots),
      Unary(service, "RestoreSnapshot", Role::kAdmin, &RestoreSnapshot),
      Unary(service, "ForgetUser", Role::kAdmin, &ForgetUser),
      Unary(service, "SetAlias", Role::kAdmin, &SetAlias),
      Unary(service, "DeleteAlias", Role::kAdmin, &DeleteAlias),
      Unary(service, "ListAliases", Role::kRead, &ListAliases),
  };
}

}  // namespace oteg
