#include "files/column_names.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "files/numbers.h"
#include "files/records.h"

namespace oteg {
namespace {

bool IsKnown(std::string_view name, std::initializer_list<Role> roles,
             const std::vector<std::string>& given) {
  const std::string folded = Folded(name);
  const auto lists_it = [spaced = ' ' + folded + ' '](std::string_view list) {
    return list.find(spaced) != std::string_view::npos;
  };
  const auto is_usual = [&](const Role& role) { return std::ranges::any_of(role.names, lists_it); };
  const auto is_given = [&](const std::string& each) {
    return !each.empty() && !ParseInteger(each) && Folded(each) == folded;
  };
  return std::ranges::any_of(roles, is_usual) || std::ranges::any_of(given, is_given);
}

}  // namespace

std::string Folded(std::string_view name) {
  for (const std::string_view type : {":token", ":token_seq", ":float", ":float_seq"}) {
    if (name.ends_with(type)) name.remove_suffix(type.size());
  }
  std::string folded;
  for (const char c : name) {
    if (absl::ascii_isalnum(c) || (c & 0x80) != 0) folded += absl::ascii_tolower(c);
  }
  return folded;
}

bool IsListed(std::string_view name, std::string_view list) {
  return list.find(' ' + Folded(name) + ' ') != std::string_view::npos;
}

bool HasWordOf(std::string_view text, std::string_view list) {
  const std::string folded = Folded(text);
  return std::ranges::any_of(PartsOf(Trimmed(list), " "), [&](std::string_view word) {
    return folded.find(word) != std::string::npos;
  });
}

bool IsColumnName(std::string_view name, const FileOptions& options) {
  std::vector<std::string> given = options.context;
  for (const std::string_view user : PartsOf(options.user, ",")) given.emplace_back(user);
  given.insert(given.end(),
               {options.user, options.item, options.time, options.value, options.event});
  return IsKnown(name, {kUserRole, kItemRole, kValueRole, kTimeRole, kContextRole}, given);
}

bool IsItemColumnName(std::string_view name, const FileOptions& options) {
  std::vector<std::string> given = options.tags;
  given.insert(given.end(), options.numbers.begin(), options.numbers.end());
  given.insert(given.end(), options.labels.begin(), options.labels.end());
  given.insert(given.end(), {options.item, options.user, options.title});
  if (options.of_users) return IsKnown(name, {kUserRole, kBareIdRole, kUserTagsRole}, given);
  return IsKnown(name, {kItemRole, kBareIdRole, kTagsRole, kHiddenRole, kExpiryRole}, given);
}

bool IsEventWord(std::string_view name) {
  return IsListed(name, " click clicked rating book product item video article track song ");
}

bool IsIndexName(std::string_view name) {
  return name.empty() || name == "index" || name.starts_with("Unnamed: 0");
}

}  // namespace oteg
