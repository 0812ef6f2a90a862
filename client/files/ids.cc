#include "files/ids.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "files/numbers.h"
#include "oteg/limits.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr std::array<std::string_view, 26> kNoId = {
    "NULL",      "null",      "Null", "\\N",    "NA",      "N/A",    "n/a",
    "#N/A",      "<NA>",      "NaN",  "nan",    "None",    "(null)", "[NULL]",
    "undefined", "(not set)", "-",    "#REF!",  "#VALUE!", "#NAME?", "#DIV/0!",
    "#NV",       "#N/D",      "#N/B", "#WERT!", "#VALEUR!"};

bool IsDigit(char c) { return c >= '0' && c <= '9'; }

size_t LeadingDigits(std::string_view text) {
  return std::ranges::find_if_not(text, IsDigit) - text.begin();
}

// "101.0" or "1.23E+11", taken apart.
struct Decimal {
  std::string_view whole;
  std::string_view fraction;
  std::optional<int64_t> exponent;
  bool is_capital = false;
};

// Without a point or a sign, as in "12e34", it may as well be hexadecimal.
std::optional<Decimal> DecimalOf(std::string_view text) {
  Decimal decimal = {text.substr(0, LeadingDigits(text))};
  text.remove_prefix(decimal.whole.size());
  if (decimal.whole.empty() || (decimal.whole.size() > 1 && decimal.whole[0] == '0'))
    return std::nullopt;
  if (text.starts_with('.') || text.starts_with(',')) {
    decimal.fraction = text.substr(1, LeadingDigits(text.substr(1)));
    text.remove_prefix(1 + decimal.fraction.size());
  }
  if (text.empty()) return decimal.fraction.empty() ? std::nullopt : std::optional(decimal);
  if (decimal.whole.size() > 1 || text.size() < 2 || text.size() > 5 ||
      absl::ascii_tolower(text[0]) != 'e' || (decimal.fraction.empty() && text[1] != '+'))
    return std::nullopt;
  decimal.is_capital = text[0] == 'E';
  decimal.exponent = ParseInteger(text.substr(1));
  return decimal.exponent >= 0 ? std::optional(decimal) : std::nullopt;
}

bool IsZeros(std::string_view digits) { return digits.find_first_not_of('0') == kNone; }

}  // namespace

IdColumn::IdColumn(std::string_view role, const TableLayout& layout, size_t column,
                   const FileOptions& options, const Note& note)
    : role_(role), options_(options), note_(note) {
  const Fields ids = layout.ValuesOf(column);
  has_decimals_ = std::ranges::any_of(ids, [](std::string_view id) {
    const std::optional<Decimal> decimal = DecimalOf(id);
    return decimal && !decimal->exponent && !IsZeros(decimal->fraction);
  });
  has_codes_ = ids.size() > 1 && std::ranges::all_of(ids, [](std::string_view id) {
                 return id.size() == 2 && std::ranges::all_of(id, absl::ascii_isupper);
               });
}

absl::Status IdColumn::CleanNumber(std::string_view& text) {
  const std::optional<Decimal> decimal = DecimalOf(text);
  if (!decimal || (has_decimals_ && !decimal->exponent)) return absl::OkStatus();
  const auto places = static_cast<size_t>(decimal->exponent.value_or(0));
  // NumPy writes every digit, and R writes only round numbers so. A spreadsheet rounds.
  const bool is_round = !decimal->is_capital && decimal->fraction.size() <= 3;
  if (decimal->exponent && (places > 15 || (decimal->fraction.size() < places && !is_round))) {
    return Error(Code::kFailedPrecondition,
                 "{} = {}: an id in scientific notation has lost digits, so that several may have "
                 "become one; export the column as text, or give --verbatim-ids",
                 role_, Quoted(text));
  }
  const size_t given = std::min(places, decimal->fraction.size());
  // Three zeros may be thousands.
  if (!IsZeros(decimal->fraction.substr(given)) ||
      (!decimal->exponent && decimal->fraction.size() == 3))
    return absl::OkStatus();
  spelt_out_.assign(decimal->whole).append(decimal->fraction, 0, given).append(places - given, '0');
  if (!std::exchange(told_, true)) {
    note_(fmt::format("reading the {} {} as {}, and others likewise (--verbatim-ids keeps them)",
                      role_, Quoted(text), Quoted(spelt_out_)));
  }
  text = spelt_out_;
  return absl::OkStatus();
}

absl::Status IdColumn::Clean(std::string_view& text) {
  if (text.empty() || options_.verbatim_ids) return absl::OkStatus();
  if (IsDigit(text.back()))
    return IsDigit(text[0]) && LeadingDigits(text) < text.size() ? CleanNumber(text)
                                                                 : absl::OkStatus();
  if (std::ranges::find(kNoId, text) == kNoId.end() ||
      std::ranges::count(options_.real_ids, text) > 0)
    return absl::OkStatus();
  if (text != "NA" || !has_codes_) {
    return Invalid("{} = {}: stands for no id; if it is a real one, say so with --real-ids '{}'",
                   role_, Quoted(text), text);
  }
  if (!std::exchange(told_, true))
    note_(fmt::format("taking the {} \"NA\" as a real id, since the others are such codes", role_));
  return absl::OkStatus();
}

absl::Status SetId(IdKind kind, std::string_view role, std::string_view text, Id& id) {
  if (text.empty()) return Invalid("the {} is empty", role);
  if (kind == IdKind::kKey) {
    auto* key = std::get_if<std::string>(&id);
    (key != nullptr ? *key : id.emplace<std::string>()) = text;
    return absl::OkStatus();
  }
  const std::optional<int64_t> index = ParseInteger(text);
  if (!index)
    return Invalid("{} = {}: this model takes integer indices; one made with --ids key takes text",
                   role, Quoted(text));
  id = *index;
  return absl::OkStatus();
}

absl::Status SetIdWithin(IdKind kind, std::optional<int64_t> size, std::string_view role,
                         std::string_view text, Id& id) {
  OTEG_RETURN_IF_ERROR(SetId(kind, role, text, id));
  const auto* index = std::get_if<int64_t>(&id);
  if (index != nullptr ? *index >= 0 && *index < size.value_or(INT64_MAX)
                       : text.size() <= kMaxKeyBytes) {
    return absl::OkStatus();
  }
  return Invalid("{} = {}: is {}", role, Quoted(text),
                 index != nullptr ? "outside the model's shape" : "too long for a key");
}

}  // namespace oteg
