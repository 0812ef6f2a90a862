#include "axis/title_words.h"

#include <algorithm>
#include <bit>
#include <cstdint>

#include "absl/strings/ascii.h"
#include "oteg/limits.h"

namespace oteg {
namespace {

enum class Script : uint8_t { kNone, kSpaced, kUnspaced };

bool Within(char32_t c, char32_t first, char32_t last) { return c >= first && c <= last; }

Script ScriptOf(char32_t c) {
  if (c < 0x80) return absl::ascii_isalnum(c) ? Script::kSpaced : Script::kNone;
  // Punctuation, symbols and emoji.
  if (c < 0xC0 || c == U'×' || Within(c, 0x2000, 0x303F) || c == U'・' ||
      Within(c, 0xFE00, 0xFF0F) || Within(c, 0xFF1A, 0xFF20) || Within(c, 0x1F000, 0x1FFFF)) {
    return Script::kNone;
  }
  // Thai and Lao; kana and Chinese characters.
  return Within(c, 0x0E00, 0x0EFF) || Within(c, 0x3040, 0x9FFF) ? Script::kUnspaced
                                                                : Script::kSpaced;
}

char32_t Lowered(char32_t c) {
  if (Within(c, U'A', U'Z') || Within(c, U'À', U'Þ') || Within(c, U'Α', U'Ω') ||
      Within(c, U'А', U'Я')) {
    return c + 0x20;
  }
  if (Within(c, U'Ѐ', U'Џ')) return c + 0x50;
  if (Within(c, U'Ā', U'ķ') || Within(c, U'Ŋ', U'ŷ')) return c | 1;
  return Within(c, U'Ĺ', U'ň') || Within(c, U'Ź', U'ž') ? c + c % 2 : c;
}

// Takes the first character from `text`, and appends it to `lowered`.
Script TakeCharacter(std::string_view& text, std::string& lowered) {
  const auto lead = static_cast<uint8_t>(text[0]);
  const size_t size = std::clamp<size_t>(std::countl_one(lead), 1, text.size());
  char32_t c = size == 1 ? lead : lead & (0x7F >> size);
  for (const char byte : text.substr(1, size - 1)) c = c << 6 | (byte & 0x3F);
  const char32_t small = Lowered(c);
  if (size == 1) lowered += static_cast<char>(small);
  if (size == 2)
    lowered += {static_cast<char>(0xC0 | small >> 6), static_cast<char>(0x80 | (small & 0x3F))};
  if (size > 2) lowered += text.substr(0, size);
  text.remove_prefix(size);
  return ScriptOf(c);
}

}  // namespace

std::vector<std::string> WordsOf(std::string_view title) {
  std::vector<std::string> words;
  const auto add = [&](const std::string& word) {
    // A lone ASCII letter is mostly what an apostrophe has cut off.
    const bool fits = word.size() > 1 && word.size() <= kMaxTagBytes;
    if (fits && words.size() < kMaxTitleWords && std::ranges::count(words, word) == 0)
      words.push_back(word);
  };
  std::string word;
  std::string last_character;
  Script last = Script::kNone;
  while (!title.empty()) {
    std::string character;
    const Script script = TakeCharacter(title, character);
    if (script != last) add(std::exchange(word, {}));
    if (script == Script::kUnspaced && last == script) {
      word.clear();
      add(last_character + character);
    } else if (script != Script::kNone) {
      word += character;
    }
    last = script;
    last_character = character;
  }
  add(word);
  return words;
}

}  // namespace oteg
