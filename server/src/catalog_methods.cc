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

absl::Status SetItems(Registry& registry, const v1::SetItemsRequest& request,
                      const Patience& patience, v1::SetItemsResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const ItemFields fields, FieldsOf(request));
  OTEG_ASSIGN_OR_RETURN(
      const uint64_t revision,
      registry.SetItems(request.model(), AllFromWire<Item>(request.items(), FromWire), fields,
                        patience));
  response.set_revision(static_cast<int64_t>(revision));
  return absl::OkStatus();
}

absl::Status GetItem(Registry& registry, const v1::GetItemRequest& request,
                     const Patience& patience, v1::GetItemResponse& response) {
  return ReadModel(registry, request, patience, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const Item item, model.GetItem(ItemOf(request)));
    ToWire(item, *response.mutable_item());
    return absl::OkStatus();
  });
}

absl::Status ListItems(Registry& registry, const v1::ListItemsRequest& request,
                       const Patience& patience, v1::ListItemsResponse& response) {
  return ReadModel(registry, request, patience, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const Page<Item> page,
                          model.ListItems(FromWire(request.filter()), PageIn(request)));
    Fill(page, *response.mutable_items(), response);
    return absl::OkStatus();
  });
}

absl::Status ForgetItem(Registry& registry, const v1::ForgetItemRequest& request,
                        const Patience& patience, v1::ForgetItemResponse& response) {
  OTEG_ASSIGN_OR_RETURN(const uint64_t revision,
                        registry.ForgetItem(request.model(), ItemOf(request), patience));
  response.set_revision(static_cast<int64_t>(revision));
  return absl::OkStatus();
}

absl::Status GetUser(Registry& registry, const v1::GetUserRequest& request,
                     const Patience& patience, v1::GetUserResponse& response) {
  return ReadModel(registry, request, patience, response, [&](const Model& model) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(const UserDetails details,
                          model.GetUser(UserOf(request), PageIn(request)));
    ToWire(details.user, *response.mutable_user());
    Fill(details.history, *response.mutable_history(), response);
    return absl::OkStatus();
  });
}

absl::Status ListUsers(Registry& registry, const v1::ListUsersRequest& request,
                       const Patience& patience, v1::ListUsersResponse& response) {
  return ReadModel(registry, request, patience, response, [&](const Model& model) -> absl::Status {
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
      Unary(service, "SetItems", Role::kWrite, &SetItems),
      Unary(service, "GetItem", Role::kRead, &GetItem),
      Unary(service, "ListItems", Role::kRead, &ListItems),
      Unary(service, "ForgetItem", Role::kAdmin, &ForgetItem),
      Unary(service, "GetUser", Role::kRead, &GetUser),
      Unary(service, "ListUsers", Role::kAdmin, &ListUsers),
  };
}

}  // namespace oteg
