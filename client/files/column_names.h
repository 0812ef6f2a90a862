// The usual names of columns.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "files/file_options.h"

namespace oteg {

// Each list has names between spaces, and counts only if none in an earlier one fits.
struct Role {
  std::string_view flag;
  std::array<std::string_view, 3> names;
};

inline constexpr Role kUserRole = {
    "--user",
    {" i user userid uid ",
     " customer customerid visitor visitorid member memberid reviewerid username ",
     " session sessionid clientid anonymousid userpseudoid "}};
// Where a guest's id may be, when the user's is missing.
inline constexpr std::string_view kGuestNames =
    " anonymousid anonid userpseudoid guestid visitorid clientid deviceid cookieid domainuserid "
    "distinctid sessionid session ";
inline constexpr Role kItemRole = {
    "--item",
    {" j item itemid iid movie movieid product productid ",
     " book bookid isbn asin sku track trackid song songid artist artistid video videoid article "
     "articleid businessid ",
     " parentasin "}};
inline constexpr Role kValueRole = {
    "--value",
    {" value rating ",
     " ratings bookrating score stars overall y label target reward click clicked ",
     " isclick isclicked wasclicked hasclicked didclick clickflag "}};
inline constexpr Role kTimeRole = {
    "--time",
    {" timestamp ",
     " time ts date datetime unixtime eventtime createdat ratedat timehour unixreviewtime ",
     " eventtimestamp eventdate "}};
inline constexpr Role kRequestIdRole = {"--request-id", {" requestid "}};
inline constexpr Role kContextRole = {"--context", {" k ", " context slice "}};
inline constexpr Role kEventRole = {
    "--event",
    {" eventtype ", " event eventname action behavior behaviortype behaviour ",
     " type feedbacktype interactiontype actiontype "}};
// Amazon Personalize's, which most of its rows may lack.
inline constexpr Role kEventValueRole = {"--value", {" eventvalue "}};

inline constexpr Role kBareIdRole = {"--item", {" id "}};
inline constexpr Role kTagsRole = {"--tags",
                                   {" tags tag genres genre categories category labels keywords "
                                    "categoryl1 categoryl2 categoryl3 "}};
inline constexpr Role kUserTagsRole = {"--tags",
                                       {" tags tag country region city language locale gender "
                                        "agegroup occupation segment tier plan "}};
inline constexpr Role kTitleRole = {
    "--title",
    {" title ", " name productname itemname producttitle movietitle booktitle ", " description "}};
inline constexpr Role kNumbersRole = {"--numbers",
                                      {" price unitprice saleprice listprice year releaseyear "}};
inline constexpr Role kLabelsRole = {"--labels", {}};
inline constexpr Role kHiddenRole = {"", {" hidden ishidden "}};
inline constexpr Role kAvailableRole = {
    "", {" availability available isavailable instock isinstock stockstatus "}};
inline constexpr Role kExpiryRole = {
    "",
    {" expiretime expires expiresat expiry ",
     " expirydate expiration expirationdate expirationtime availableuntil validuntil "}};

// "User-ID", "user_id" and RecBole's "user_id:token" are all "userid".
std::string Folded(std::string_view name);
bool IsListed(std::string_view name, std::string_view list);
// Whether one of the list's words is within the folded text.
bool HasWordOf(std::string_view text, std::string_view list);

// Whether `name` is a usual one in a table of events, or of items or users, or one that `options`
// gives.
bool IsColumnName(std::string_view name, const FileOptions& options);
bool IsItemColumnName(std::string_view name, const FileOptions& options);
// A usual name that is as usual a type of event.
bool IsEventWord(std::string_view name);
// "items[]" for "items[].id". Empty for a column that is no key of objects in a list.
inline std::string_view ListNameOf(std::string_view name) {
  const size_t end = name.find("[].");
  return name.substr(0, end == std::string_view::npos ? 0 : end + 2);
}
// What pandas and R write above their labels of the rows.
bool IsIndexName(std::string_view name);

}  // namespace oteg
