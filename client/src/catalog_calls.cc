#include "connection.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "wire/convert_catalog.h"

namespace oteg {
namespace {

template <typename Response>
absl::StatusOr<Response> Ask(Connection& connection, const char* path, const WireMessage& request) {
  Response response;
  OTEG_RETURN_IF_ERROR(connection.Call(path, request, response, Connection::Retry::kSafe));
  return response;
}

// For a change whose response has only a revision.
template <typename Response>
absl::StatusOr<uint64_t> AskForChange(Connection& connection, const char* path,
                                      const WireMessage& request) {
  OTEG_ASSIGN_OR_RETURN(const auto response, Ask<Response>(connection, path, request));
  return static_cast<uint64_t>(response.revision());
}

template <typename Request>
Request PageAbout(const std::string& model, const PageQuery& page, uint64_t min_revision) {
  auto request = About<Request>(model, min_revision);
  request.set_page_size(Int32Of(page.size));
  request.set_page_token(page.token);
  return request;
}

UserDetails DetailsOf(const auto& response) {
  return {FromWire(response.user()),
          {AllFromWire<HistoryEntry>(response.history(), FromWire), response.next_page_token()}};
}

// The wire cannot carry other text, and the server could say only that the request is malformed.
absl::Status CheckUtf8(std::string_view field, std::span<const std::string> texts) {
  const auto bad = std::ranges::find_if_not(texts, IsUtf8);
  return bad == texts.end() ? absl::OkStatus()
                            : Invalid("{} has {}: must be UTF-8", field, Quoted(*bad));
}

}  // namespace

absl::StatusOr<uint64_t> Client::SetItems(const std::string& model, std::span<const Item> items,
                                          ItemFields fields) {
  auto request = About<v1::SetItemsRequest>(model);
  SetFields(fields, request);
  // On the wire, no fields would mean all of them.
  if (request.fields().empty()) return Invalid("fields: name at least one to change");
  // An older server knows fewer fields by name.
  if (request.fields_size() == v1::ItemField_MAX) request.clear_fields();
  for (const Item& item : items) {
    absl::Status text = CheckUtf8("tags", item.tags);
    text.Update(CheckUtf8("labels", item.labels));
    text.Update(CheckUtf8("title", {&item.title, 1}));
    for (const auto& [name, value] : item.numbers) text.Update(CheckUtf8("numbers", {&name, 1}));
    if (!text.ok()) return Prefixed(fmt::format("items[{}].", request.items_size()), text);
    ToWire(item, *request.add_items());
  }
  return AskForChange<v1::SetItemsResponse>(*connection_, "/oteg.v1.CatalogService/SetItems",
                                            request);
}

absl::StatusOr<uint64_t> Client::EditItems(const std::string& model,
                                           std::span<const ItemEdit> edits) {
  auto request = About<v1::EditItemsRequest>(model);
  AllToWire(edits, *request.mutable_edits());
  return AskForChange<v1::EditItemsResponse>(*connection_, "/oteg.v1.CatalogService/EditItems",
                                             request);
}

absl::StatusOr<uint64_t> Client::SetPlacements(const std::string& model,
                                               const PlacementChanges& changes) {
  auto request = About<v1::SetPlacementsRequest>(model);
  AllToWire(changes.set, *request.mutable_placements());
  SetStrings(changes.removed, request.mutable_remove());
  request.set_remove_others(changes.remove_others);
  return AskForChange<v1::SetPlacementsResponse>(*connection_,
                                                 "/oteg.v1.CatalogService/SetPlacements", request);
}

absl::StatusOr<std::vector<PlacementRules>> Client::ListPlacements(const std::string& model,
                                                                   uint64_t min_revision) {
  OTEG_ASSIGN_OR_RETURN(
      const auto response,
      Ask<v1::ListPlacementsResponse>(*connection_, "/oteg.v1.CatalogService/ListPlacements",
                                      About<v1::ListPlacementsRequest>(model, min_revision)));
  return AllFromWire<PlacementRules>(response.placements(), FromWire);
}

absl::StatusOr<uint64_t> Client::MergeUsers(const std::string& model, const Id& visitor,
                                            const Id& account) {
  auto request = About<v1::MergeUsersRequest>(model);
  SetUser(visitor, *request.mutable_visitor());
  SetUser(account, *request.mutable_account());
  return AskForChange<v1::MergeUsersResponse>(*connection_, "/oteg.v1.CatalogService/MergeUsers",
                                              request);
}

absl::StatusOr<uint64_t> Client::ClearDislikes(const std::string& model, const Id& user,
                                               const std::vector<Id>& items) {
  auto request = About<v1::ClearDislikesRequest>(model);
  SetUser(user, request);
  oteg::SetItems(items, *request.mutable_items());
  return AskForChange<v1::ClearDislikesResponse>(*connection_,
                                                 "/oteg.v1.CatalogService/ClearDislikes", request);
}

absl::StatusOr<UserExport> Client::ExportUser(const std::string& model, const Id& user,
                                              const PageQuery& page, uint64_t min_revision) {
  auto request = PageAbout<v1::ExportUserRequest>(model, page, min_revision);
  SetUser(user, request);
  OTEG_ASSIGN_OR_RETURN(
      const auto response,
      Ask<v1::ExportUserResponse>(*connection_, "/oteg.v1.CatalogService/ExportUser", request));
  return UserExport{DetailsOf(response),
                    AllFromWire<RecentEvent>(response.recent_events(), FromWire),
                    {response.factors().begin(), response.factors().end()}};
}

absl::StatusOr<uint64_t> Client::SetUsers(const std::string& model, std::span<const User> users) {
  auto request = About<v1::SetUsersRequest>(model);
  for (const User& user : users) {
    if (const absl::Status text = CheckUtf8("tags", user.tags); !text.ok())
      return Prefixed(fmt::format("users[{}].", request.users_size()), text);
    ToWire(user, *request.add_users());
  }
  return AskForChange<v1::SetUsersResponse>(*connection_, "/oteg.v1.CatalogService/SetUsers",
                                            request);
}

absl::StatusOr<uint64_t> Client::ForgetItem(const std::string& model, const Id& item) {
  auto request = About<v1::ForgetItemRequest>(model);
  SetItem(item, request);
  return AskForChange<v1::ForgetItemResponse>(*connection_, "/oteg.v1.CatalogService/ForgetItem",
                                              request);
}

absl::StatusOr<Item> Client::GetItem(const std::string& model, const Id& item,
                                     uint64_t min_revision) {
  auto request = About<v1::GetItemRequest>(model, min_revision);
  SetItem(item, request);
  OTEG_ASSIGN_OR_RETURN(
      const auto response,
      Ask<v1::GetItemResponse>(*connection_, "/oteg.v1.CatalogService/GetItem", request));
  return FromWire(response.item());
}

absl::StatusOr<Page<Item>> Client::ListItems(const std::string& model, const TagFilter& filter,
                                             const PageQuery& page, uint64_t min_revision) {
  auto request = PageAbout<v1::ListItemsRequest>(model, page, min_revision);
  ToWire(filter, *request.mutable_filter());
  OTEG_ASSIGN_OR_RETURN(
      const auto response,
      Ask<v1::ListItemsResponse>(*connection_, "/oteg.v1.CatalogService/ListItems", request));
  return Page<Item>{AllFromWire<Item>(response.items(), FromWire), response.next_page_token()};
}

absl::StatusOr<UserDetails> Client::GetUser(const std::string& model, const Id& user,
                                            const PageQuery& page, uint64_t min_revision) {
  auto request = PageAbout<v1::GetUserRequest>(model, page, min_revision);
  SetUser(user, request);
  OTEG_ASSIGN_OR_RETURN(
      const auto response,
      Ask<v1::GetUserResponse>(*connection_, "/oteg.v1.CatalogService/GetUser", request));
  return DetailsOf(response);
}

absl::StatusOr<Page<User>> Client::ListUsers(const std::string& model, const PageQuery& page,
                                             uint64_t min_revision) {
  const auto request = PageAbout<v1::ListUsersRequest>(model, page, min_revision);
  OTEG_ASSIGN_OR_RETURN(
      const auto response,
      Ask<v1::ListUsersResponse>(*connection_, "/oteg.v1.CatalogService/ListUsers", request));
  return Page<User>{AllFromWire<User>(response.users(), FromWire), response.next_page_token()};
}

}  // namespace oteg
