#include "files/text_stream.h"

#include <uchardet.h>

#include <algorithm>
#include <array>

#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view start;
  const char* name;
};

constexpr std::array<Signature, 5> kByteOrderMarks = {{{"\xEF\xBB\xBF", "UTF-8"},
                                                       {"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                                       {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                                       {"\xFF\xFE", "UTF-16LE"},
                                                       {"\xFE\xFF", "UTF-16BE"}}};
constexpr std::array<Signature, 6> kOtherFormats = {
    {{"PK\x03\x04", "a zip archive or a spreadsheet"},
     {"\xD0\xCF\x11\xE0", "an Excel workbook"},
     {"PAR1", "a Parquet file"},
     {"BZh91AY", "compressed with bzip2"},
     {"\xFD\x37\x7A\x58\x5A", "compressed with xz"},
     {"\x28\xB5\x2F\xFD", "compressed with zstd"}}};

bool IsHigh(char c) { return (c & 0x80) != 0; }

bool IsAscii(std::string_view bytes) {
  char all = 0;
  for (const char c : bytes) all = static_cast<char>(all | c);
  return !IsHigh(all);
}

// Digits and delimiters have a zero as their high byte.
std::string Utf16Of(std::string_view bytes) {
  std::array<size_t, 2> zeros{};
  for (size_t at = 0; at < bytes.size(); ++at) zeros[at % 2] += bytes[at] == '\0' ? 1 : 0;
  if (8 * std::max(zeros[0], zeros[1]) <= bytes.size() ||
      4 * std::min(zeros[0], zeros[1]) > zeros[0] + zeros[1])
    return "";
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
}

// Accents among Latin letters tell too little to detect; other scripts come in whole words.
std::string GuessCodePage(std::string_view bytes) {
  std::string words;
  size_t high = 0;
  size_t within_runs = 0;
  for (size_t at = 0; at < bytes.size(); ++at) {
    const bool after_high = at > 0 && IsHigh(bytes[at - 1]);
    if (IsHigh(bytes[at]) || after_high) words += bytes[at];
    high += IsHigh(bytes[at]) ? 1 : 0;
    within_runs += IsHigh(bytes[at]) && after_high ? 1 : 0;
  }
  if (2 * within_runs < high) return "WINDOWS-1252";
  uchardet_t detector = uchardet_new();
  uchardet_handle_data(detector, words.data(), words.size());
  uchardet_data_end(detector);
  std::string name = uchardet_get_charset(detector);
  uchardet_delete(detector);
  return name == "UTF-8" ? "" : name;
}

}  // namespace

TextStream::~TextStream() {
  if (converter_) iconv_close(*converter_);
}

absl::Status TextStream::Identify(bool at_end) {
  if (!std::exchange(started_, true)) {
    for (const Signature& format : kOtherFormats) {
      if (pending_.starts_with(format.start)) {
        return Invalid("it is {}: oteg reads delimited text and .npy, plain or gzip", format.name);
      }
    }
    for (const Signature& mark : kByteOrderMarks) {
      if (!pending_.starts_with(mark.start)) continue;
      pending_.erase(0, mark.start.size());
      encoding_ = mark.name;
      break;
    }
    if (encoding_.empty()) encoding_ = Utf16Of(pending_);
  }
  if (!encoding_.empty() || IsAscii(pending_)) return absl::OkStatus();
  std::string_view whole = pending_;
  // The last character may go on in the next piece.
  while (!at_end && !whole.empty() && IsHigh(whole.back())) whole.remove_suffix(1);
  if (IsAscii(whole) && !whole.empty()) return absl::OkStatus();
  guessed_ = !IsUtf8(whole);
  encoding_ = guessed_ ? GuessCodePage(pending_) : "UTF-8";
  if (!encoding_.empty()) return absl::OkStatus();
  return Invalid("it is not UTF-8, and its code page is not clear: name it with --encoding");
}

absl::Status TextStream::Convert(std::string& text, bool at_end) {
  if (!converter_) {
    iconv_t opened = iconv_open("UTF-8", encoding_.c_str());
    if (reinterpret_cast<intptr_t>(opened) == -1) {
      return Invalid("--encoding {}: must be one that `iconv -l` lists", Quoted(encoding_));
    }
    converter_ = opened;
  }
  const size_t start = text.size();
  text.resize(start + 4 * pending_.size());
  char* in = pending_.data();
  size_t in_left = pending_.size();
  char* out = text.data() + start;
  size_t out_left = text.size() - start;
  const bool failed = iconv(*converter_, &in, &in_left, &out, &out_left) == SIZE_MAX;
  const bool bad = failed && (errno == EILSEQ || at_end);
  text.resize(text.size() - out_left);
  pending_.erase(0, pending_.size() - in_left);
  // The text before a bad byte goes out first, so that the reader can tell its line.
  if (!bad || text.size() > start) return absl::OkStatus();
  return Invalid("the text is not valid {}: name its encoding with --encoding", encoding_);
}

absl::StatusOr<bool> TextStream::AppendTo(std::string& text) {
  OTEG_ASSIGN_OR_RETURN(const std::string_view piece, bytes_.Next());
  pending_ += piece;
  if (pending_.empty()) return false;
  OTEG_RETURN_IF_ERROR(Identify(piece.empty()));
  if (!encoding_.empty()) {
    OTEG_RETURN_IF_ERROR(Convert(text, piece.empty()));
    return true;
  }
  size_t ascii = pending_.size();
  while (ascii > 0 && IsHigh(pending_[ascii - 1])) --ascii;
  text.append(pending_, 0, ascii);
  pending_.erase(0, ascii);
  return true;
}

}  // namespace oteg
