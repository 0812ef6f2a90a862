#include "files/records.h"

#include <array>

namespace oteg {

TextSource SourceOfText(std::string_view text) {
  return [text](std::string& out) mutable {
    out += text;
    return !std::exchange(text, {}).empty();
  };
}

Fields PartsOf(std::string_view text, std::string_view separator) {
  Fields parts;
  for (size_t end = 0; end != kNone;
       text.remove_prefix(end == kNone ? 0 : end + separator.size())) {
    end = text.find(separator);
    parts.push_back(Trimmed(text.substr(0, end)));
  }
  return parts;
}

Fields EntriesOf(std::string_view field) {
  return field.starts_with(kListMark) ? PartsOf(field.substr(1), {&kListMark, 1}) : Fields{field};
}

std::string_view TrimBlanks(std::string_view text) {
  constexpr std::array<std::string_view, 6> kBlanks = {" ",      "\t",     "\x1A",
                                                       "\u00A0", "\u202F", "\uFEFF"};
  for (size_t before = 0; text.size() != before;) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

}  // namespace oteg
