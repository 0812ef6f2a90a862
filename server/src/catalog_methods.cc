#include "method.h"
#include "wire/convert_catalog.h"

namespace oteg {
namespace {

template <typename Request>
PageQuery PageIn(const Request& request) {
  return {request.page_size(), request.page_token()};
}

template <typename Entry, typename Messages, typename Response>
void Fill(const Page<Entry>& page, Messages& messages, Response& response) {
  AllToWire(page.entries, messages);
  response.set_next_page_token(page.next_page_token);
}

// For a change whose response has only a revision.
std::nullopt_t CommitPlain(Call& call, const auto& request, Change change, auto& response) {
  return Commit(call, request.model(), std::move(change), [&](const FeedbackReply& reply) {
    response.set_revision(static_cast<int64_t>(reply.revision));
  });
}

std::optional<absl::Status> SetItems(Call& call, const v1::SetItemsRequest& request,
                                     v1::SetItemsResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const ItemFields fields, FieldsOf(request));
  return CommitPlain(call, request,
                     ChangeItems{AllFromWire<Item>(request.items(), FromWire), fields}, response);
}

std::optional<absl::Status> EditItems(Call& call, const v1::EditItemsRequest& request,
                                      v1::EditItemsResponse& response) {
  return CommitPlain(call, request, ItemEdits{AllFromWire<ItemEdit>(request.edits(), FromWire)},
                     response);
}

absl::Status GetItem(Call& call, const v1::GetItemRequest& request, v1::GetItemResponse& response) {
  return ReadModel(call, request, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const Item item, model.GetItem(ItemOf(request)));
    ToWire(item, *response.mutable_item());
    return absl::OkStatus();
  });
}

absl::Status ListItems(Call& call, const v1::ListItemsRequest& request,
                       v1::ListItemsResponse& response) {
  return ReadModel(call, request, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const Page<Item> page,
                          model.ListItems(FromWire(request.filter()), PageIn(request)));
    Fill(page, *response.mutable_items(), response);
    return absl::OkStatus();
  });
}

std::optional<absl::Status> ForgetItem(Call& call, const v1::ForgetItemRequest& request,
                                       v1::ForgetItemResponse& response) {
  return CommitPlain(call, request, ForgetItemId{ItemOf(request)}, response);
}

std::optional<absl::Status> SetUsers(Call& call, const v1::SetUsersRequest& request,
                                     v1::SetUsersResponse& response) {
  return CommitPlain(call, request, ChangeUsers{AllFromWire<User>(request.users(), FromWire)},
                     response);
}

std::optional<absl::Status> MergeUsers(Call& call, const v1::MergeUsersRequest& request,
                                       v1::MergeUsersResponse& response) {
  return CommitPlain(call, request, UserMerge{UserOf(request.visitor()), UserOf(request.account())},
                     response);
}

std::optional<absl::Status> ClearDislikes(Call& call, const v1::ClearDislikesRequest& request,
                                          v1::ClearDislikesResponse& response) {
  return CommitPlain(call, request, LiftedDislikes{UserOf(request), ItemsOf(request.items())},
                     response);
}

std::optional<absl::Status> SetPlacements(Call& call, const v1::SetPlacementsRequest& request,
                                          v1::SetPlacementsResponse& response) {
  return CommitPlain(call, request,
                     PlacementChanges{AllFromWire<PlacementRules>(request.placements(), FromWire),
                                      StringsOf(request.remove()), request.remove_others()},
                     response);
}

absl::Status ListPlacements(Call& call, const v1::ListPlacementsRequest& request,
                            v1::ListPlacementsResponse& response) {
  return ReadModel(call, request, response, [&](const Model& model) {
    AllToWire(model.ListPlacements(), *response.mutable_placements());
    return absl::OkStatus();
  });
}

absl::Status ExportUser(Call& call, const v1::ExportUserRequest& request,
                        v1::ExportUserResponse& response) {
  return ReadModel(call, request, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const UserExport all, model.ExportUser(UserOf(request), PageIn(request)));
    ToWire(all.user, *response.mutable_user());
    Fill(all.history, *response.mutable_history(), response);
    AllToWire(all.recent_events, *response.mutable_recent_events());
    response.mutable_factors()->Assign(all.factors.begin(), all.factors.end());
    return absl::OkStatus();
  });
}

absl::Status GetUser(Call& call, const v1::GetUserRequest& request, v1::GetUserResponse& response) {
  return ReadModel(call, request, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const UserDetails details,
                          model.GetUser(UserOf(request), PageIn(request)));
    ToWire(details.user, *response.mutable_user());
    Fill(details.history, *response.mutable_history(), response);
    return absl::OkStatus();
  });
}

absl::Status ListUsers(Call& call, const v1::ListUsersRequest& request,
                       v1::ListUsersResponse& response) {
  return ReadModel(call, request, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const Page<User> page, model.ListUsers(PageIn(request)));
    Fill(page, *response.mutable_users(), response);
    return absl::OkStatus();
  });
}

}  // namespace

// A read key can already learn one user's history from Recommend's reasons, but cannot find out who
// the users are.
std::vector<Method> CatalogMethods() {
  const std::string service = "oteg.v1.CatalogService";
  return {
      Immediate(service, "SetItems", Role::kWrite, &SetItems),
      Blocking(service, "GetItem", Role::kRead, Lane::kQuickRead, &GetItem),
      Blocking(service, "ListItems", Role::kRead, Lane::kLongRead, &ListItems),
      Immediate(service, "ForgetItem", Role::kAdmin, &ForgetItem),
      Immediate(service, "SetUsers", Role::kWrite, &SetUsers),
      Blocking(service, "GetUser", Role::kRead, Lane::kQuickRead, &GetUser),
      Blocking(service, "ListUsers", Role::kAdmin, Lane::kLongRead, &ListUsers),
      Immediate(service, "EditItems", Role::kWrite, &EditItems),
      Blocking(service, "ExportUser", Role::kRead, Lane::kQuickRead, &ExportUser),
      Immediate(service, "MergeUsers", Role::kWrite, &MergeUsers),
      Immediate(service, "ClearDislikes", Role::kWrite, &ClearDislikes),
      Immediate(service, "SetPlacements", Role::kAdmin, &SetPlacements),
      Blocking(service, "ListPlacements", Role::kRead, Lane::kQuickRead, &ListPlacements),
  };
}

}  // namespace oteg
