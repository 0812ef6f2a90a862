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
  for (const Entry& entry : page.entries) ToWire(entry, *messages.Add());
  response.set_next_page_token(page.next_page_token);
}

std::optional<absl::Status> SetItems(Call& call, const v1::SetItemsRequest& request,
                                     v1::SetItemsResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const ItemFields fields, FieldsOf(request));
  return Commit(call, request.model(),
                ChangeItems{AllFromWire<Item>(request.items(), FromWire), fields},
                [&](const FeedbackReply& reply) {
                  response.set_revision(static_cast<int64_t>(reply.revision));
                });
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
  return Commit(call, request.model(), ForgetItemId{ItemOf(request)},
                [&](const FeedbackReply& reply) {
                  response.set_revision(static_cast<int64_t>(reply.revision));
                });
}

std::optional<absl::Status> SetUsers(Call& call, const v1::SetUsersRequest& request,
                                     v1::SetUsersResponse& response) {
  return Commit(call, request.model(), ChangeUsers{AllFromWire<User>(request.users(), FromWire)},
                [&](const FeedbackReply& reply) {
                  response.set_revision(static_cast<int64_t>(reply.revision));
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
  };
}

}  // namespace oteg
