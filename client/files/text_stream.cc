#include "files/text_stream.h"

#include <simdjson.h>

#include <algorithm>
#include <array>

#include "absl/strings/match.h"
#include "files/code_page.h"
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
constexpr std::array<Signature, 13> kOtherFormats = {
    {{"\xD0\xCF\x11\xE0", "an Excel workbook: save the sheet as CSV"},
     {"PAR1\x15",
      "a Parquet file: export it as CSV or JSON Lines, or give the Python client's load the result "
      "of pandas.read_parquet"},
     {"ARROW1\0"sv, "an Arrow file: export it as CSV or JSON Lines"},
     {"Obj\x01", "an Avro file: export it as CSV or JSON Lines"},
     {"SQLite format 3", "an SQLite database: export a table as CSV"},
     {"MATLAB 5.0 MAT", "a MATLAB file: save the table with writetable or writematrix"},
     {"MATLAB 7.3 MAT", "a MATLAB file: save the table with writetable or writematrix"},
     {"\x89HDF", "an HDF5 file: export it as CSV or .npy"},
     {"\x80\x04\x95", "a Python pickle: export it as CSV"},
     {"\x80\x05\x95", "a Python pickle: export it as CSV"},
     {"7z\xBC\xAF", "a 7-Zip archive: unpack it first"},
     {"Rar!\x1A", "a RAR archive: unpack it first"},
     {"\x04\x22\x4D\x18", "compressed with LZ4: unpack it first"}}};
constexpr absl::string_view kMixed = "utf-8,";

bool IsValidUtf8(std::string_view bytes) {
  return simdjson::validate_utf8(bytes.data(), bytes.size());
}

absl::Status MixedEncodings() {
  return Invalid(
      "the text mixes UTF-8 with another encoding: name both, as in --encoding utf-8,windows-1252");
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

}  // namespace

TextStream::TextStream(Input& input, std::string encoding)
    : bytes_(input, kInflationOfText),
      encoding_(std::move(encoding)),
      mixed_(absl::StartsWithIgnoreCase(encoding_, kMixed)) {
  if (mixed_) encoding_.erase(0, kMixed.size());
}

TextStream::~TextStream() {
  if (converter_) iconv_close(*converter_);
}

absl::Status TextStream::Begin() {
  for (const Signature& format : kOtherFormats) {
    if (pending_.starts_with(format.start)) return Invalid("it is {}", format.name);
  }
  for (const Signature& mark : kByteOrderMarks) {
    if (!pending_.starts_with(mark.start)) continue;
    pending_.erase(0, mark.start.size());
    if (!mixed_) encoding_ = mark.name;
    break;
  }
  if (encoding_.empty()) encoding_ = Utf16Of(pending_);
  is_wide_ = pending_.find('\0') != std::string::npos && encoding_ != "UTF-8" && !encoding_.empty();
  return absl::OkStatus();
}

absl::Status TextStream::Identify(std::string_view lines) {
  if ((!encoding_.empty() && !guessed_) || IsAscii(lines)) return absl::OkStatus();
  if (encoding_.empty() && IsValidUtf8(lines)) {
    encoding_ = "UTF-8";
    return absl::OkStatus();
  }
  if (encoding_.empty()) {
    CodePageGuess guess = GuessCodePage(lines);
    encoding_ = std::move(guess.name);
    guessed_ = true;
    in_doubt_ = !guess.is_sure;
  } else if (encoding_ == kWesternCodePage) {
    in_doubt_ |= IsOddAsWestern(lines);
  }
  return ShowsUtf8(lines, encoding_) ? MixedEncodings() : absl::OkStatus();
}

absl::Status TextStream::Convert(std::string_view& bytes, bool at_end, std::string& text) {
  if (encoding_.empty() || (encoding_ == "UTF-8" && IsValidUtf8(bytes))) {
    text += std::exchange(bytes, {});
    return absl::OkStatus();
  }
  if (!converter_) {
    iconv_t opened = iconv_open("UTF-8", encoding_.c_str());
    if (reinterpret_cast<intptr_t>(opened) == -1) {
      return Invalid("--encoding {}: must be one that `iconv -l` lists", Quoted(encoding_));
    }
    converter_ = opened;
  }
  const size_t start = text.size();
  text.resize(start + 4 * bytes.size());
  char* in = const_cast<char*>(bytes.data());
  size_t in_left = bytes.size();
  char* out = text.data() + start;
  size_t out_left = text.size() - start;
  const bool failed = iconv(*converter_, &in, &in_left, &out, &out_left) == SIZE_MAX;
  const bool bad = failed && (errno == EILSEQ || at_end);
  text.resize(text.size() - out_left);
  bytes.remove_prefix(bytes.size() - in_left);
  // The text before a bad byte goes out first, so that the reader can tell its line.
  if (!bad || text.size() > start) return absl::OkStatus();
  return Invalid("the text is not valid {}: name its encoding with --encoding{}", encoding_,
                 encoding_ == "UTF-8" ? ", or two that it mixes, as in utf-8,windows-1252" : "");
}

absl::Status TextStream::ConvertByLine(std::string_view& bytes, std::string& text) {
  while (!bytes.empty()) {
    std::string_view line = bytes.substr(0, std::min(bytes.find('\n'), bytes.size() - 1) + 1);
    bytes.remove_prefix(line.size());
    if (IsValidUtf8(line)) text += std::exchange(line, {});
    while (!line.empty()) OTEG_RETURN_IF_ERROR(Convert(line, true, text));
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> TextStream::AppendTo(std::string& text) {
  OTEG_ASSIGN_OR_RETURN(const std::string_view piece, bytes_.Next());
  pending_ += piece;
  if (pending_.empty()) return false;
  if (!std::exchange(started_, true)) OTEG_RETURN_IF_ERROR(Begin());
  // Whole lines are judged, so that no character is cut in two.
  std::string_view bytes = pending_;
  if (!is_wide_ && !piece.empty()) {
    const size_t end = bytes.find_last_of(bytes.size() < 4 * kPieceBytes ? "\r\n" : "\r\n ,");
    if (end != std::string_view::npos || bytes.size() < 8 * kPieceBytes)
      bytes = bytes.substr(0, end + 1);
  }
  const size_t size = bytes.size();
  OTEG_RETURN_IF_ERROR(Identify(bytes));
  OTEG_RETURN_IF_ERROR(mixed_ ? ConvertByLine(bytes, text) : Convert(bytes, piece.empty(), text));
  pending_.erase(0, size - bytes.size());
  return true;
}

}  // namespace oteg
