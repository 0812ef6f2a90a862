#include <archive.h>
#include <archive_entry.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <memory>

#include "absl/strings/ascii.h"
#include "files/unpackers.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr int kMostEntries = 10'000;

absl::Status CheckNotWorkbook(std::string_view path) {
  if (path == "[Content_Types].xml" || path.starts_with("xl/") || path.starts_with("_rels/") ||
      path.starts_with("docProps/"))
    return Invalid("it is an Excel workbook: save the sheet as CSV");
  if (path == "mimetype") return Invalid("it is an OpenDocument spreadsheet: save it as CSV");
  return absl::OkStatus();
}

class Archive {
 public:
  // `name` is null for a compressed stream, which has no entries.
  Archive(Pieces source, Meter meter, std::string* name)
      : source_(std::move(source)), meter_(std::move(meter)), name_(name) {
    if (!reader_) throw std::bad_alloc();
  }

  absl::StatusOr<std::string_view> Next() {
    if (ended_) return std::string_view();
    if (!std::exchange(opened_, true)) OTEG_RETURN_IF_ERROR(Open());
    OTEG_ASSIGN_OR_RETURN(const std::string_view piece, ReadEntry());
    ended_ = piece.empty();
    if (ended_ && name_ != nullptr) OTEG_RETURN_IF_ERROR(CheckRest());
    return piece;
  }

 private:
  static la_ssize_t Supply(archive* /*reader*/, void* own, const void** bytes) {
    auto& self = *static_cast<Archive*>(own);
    const absl::StatusOr<std::string_view> piece = self.source_();
    self.source_status_ = piece.status();
    if (!piece.ok()) return ARCHIVE_FATAL;
    *bytes = piece->data();
    return std::ssize(*piece);
  }

  absl::Status Failure() const {
    OTEG_RETURN_IF_ERROR(source_status_);
    const char* cause = archive_error_string(reader_.get());
    return Error(Code::kDataLoss, "it cannot be unpacked: {}",
                 cause != nullptr ? Printable(cause) : "it is damaged or cut short");
  }

  absl::Status Open() {
    if (name_ != nullptr) {
      archive_read_support_format_zip_streamable(reader_.get());
      archive_read_support_format_tar(reader_.get());
      // Archives may have been joined end to end.
      archive_read_set_format_option(reader_.get(), "tar", "read_concatenated_archives", "1");
    } else {
      archive_read_support_filter_zstd(reader_.get());
      archive_read_support_filter_bzip2(reader_.get());
      archive_read_support_filter_xz(reader_.get());
      archive_read_support_format_raw(reader_.get());
      archive_read_support_format_empty(reader_.get());
    }
    if (archive_read_open(reader_.get(), this, nullptr, &Supply, nullptr) != ARCHIVE_OK)
      return Failure();
    OTEG_ASSIGN_OR_RETURN(const std::string name, NextFile());
    if (name.empty()) return Invalid("it is empty once unpacked");
    if (name_ != nullptr) *name_ = name;
    return absl::OkStatus();
  }

  // Names are lost in a locale that cannot spell them.
  int ReadHeader(archive_entry*& entry, std::string& path) {
    static const locale_t kUtf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const locale_t before = uselocale(kUtf8);
    const int result = archive_read_next_header(reader_.get(), &entry);
    const bool has_entry = result == ARCHIVE_OK || result == ARCHIVE_WARN;
    const char* given = has_entry ? archive_entry_pathname(entry) : nullptr;
    path = given != nullptr && *given != '\0' ? given : "?";
    uselocale(before);
    return has_entry ? ARCHIVE_OK : result;
  }

  // Empty at the end.
  absl::StatusOr<std::string> NextFile() {
    for (int entries = 0; entries < kMostEntries; ++entries) {
      archive_entry* entry = nullptr;
      std::string path;
      const int result = ReadHeader(entry, path);
      if (result == ARCHIVE_EOF) return "";
      if (result != ARCHIVE_OK) return Failure();
      OTEG_RETURN_IF_ERROR(CheckNotWorkbook(path));
      if (archive_entry_filetype(entry) != AE_IFREG) continue;
      if (!IsAside(path)) return path;
      // Not left to the library, which would skip without a bound.
      for (std::string_view piece = " "; !piece.empty();) {
        OTEG_ASSIGN_OR_RETURN(piece, ReadEntry());
      }
    }
    return Invalid("the archive has over {} entries: unpack the file to be read", kMostEntries);
  }

  absl::StatusOr<std::string_view> ReadEntry() {
    const la_ssize_t count = archive_read_data(reader_.get(), piece_.data(), piece_.size());
    if (count < 0) return Failure();
    OTEG_RETURN_IF_ERROR(meter_(count));
    return std::string_view(piece_.data(), count);
  }

  // The source is read to its end, where its own checksum is.
  absl::Status CheckRest() {
    OTEG_ASSIGN_OR_RETURN(const std::string other, NextFile());
    if (!other.empty()) {
      return Invalid(
          "the archive holds several files, such as {} and {}: unpack the one to be read",
          Quoted(*name_), Quoted(other));
    }
    for (std::string_view piece = " "; !piece.empty();) {
      OTEG_ASSIGN_OR_RETURN(piece, source_());
    }
    return absl::OkStatus();
  }

  Pieces source_;
  absl::Status source_status_;
  Meter meter_;
  std::string* name_;
  bool opened_ = false;
  bool ended_ = false;
  std::string piece_ = std::string(kPieceBytes, '\0');
  std::unique_ptr<archive, int (*)(archive*)> reader_{archive_read_new(), archive_read_free};
};

Pieces PiecesOf(std::shared_ptr<Archive> archive) {
  return [archive = std::move(archive)] { return archive->Next(); };
}

}  // namespace

bool IsAside(std::string_view path) {
  constexpr std::array<std::string_view, 5> kStems = {"_success", "license", "licence", "copying",
                                                      "thumbs"};
  const std::string name = absl::AsciiStrToLower(std::string(path.substr(path.rfind('/') + 1)));
  return name.starts_with('.') || name == "desktop.ini" || name.starts_with("readme") ||
         std::ranges::count(kStems, name.substr(0, name.find('.'))) > 0;
}

Pieces Decompress(Pieces source, Meter meter) {
  return PiecesOf(std::make_shared<Archive>(std::move(source), std::move(meter), nullptr));
}

Pieces Extract(Pieces source, Meter meter, std::string& name) {
  return PiecesOf(std::make_shared<Archive>(std::move(source), std::move(meter), &name));
}

}  // namespace oteg
