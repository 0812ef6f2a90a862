#include "files/input.h"

#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <system_error>

#include "oteg/status.h"

namespace oteg {
namespace {

constexpr size_t kPieceBytes = 1 << 16;
constexpr size_t kPipeStartBytes = 2 << 20;

absl::Status SystemError(std::string_view action) {
  return Error(errno == ENOENT ? Code::kNotFound : Code::kFailedPrecondition, "cannot {}: {}",
               action, std::generic_category().message(errno));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Input>> Input::Open(const std::string& path) {
  StdFile file(path == "-" ? fdopen(dup(STDIN_FILENO), "rb") : std::fopen(path.c_str(), "rb"),
               &std::fclose);
  struct stat status {};
  if (!file || fstat(fileno(file.get()), &status) != 0) return SystemError("open it");
  const bool whole_file = S_ISREG(status.st_mode) && ftello(file.get()) == 0;
  auto input = std::make_unique<Input>(std::move(file));
  if (whole_file) input->size_ = status.st_size;
  return input;
}

absl::StatusOr<size_t> Input::ReadOn(std::span<char> out) {
  const size_t count = std::fread(out.data(), 1, out.size(), file_.get());
  if (std::ferror(file_.get()) != 0) return SystemError("read it");
  return count;
}

absl::StatusOr<size_t> Input::Read(uint64_t offset, std::span<char> out) {
  size_t count = 0;
  if (size_) {
    if (fseeko(file_.get(), static_cast<off_t>(offset), SEEK_SET) != 0)
      return SystemError("seek in it");
    OTEG_ASSIGN_OR_RETURN(count, ReadOn(out));
  } else {
    if (offset < pipe_start_.size()) count = pipe_start_.copy(out.data(), out.size(), offset);
    if (count < out.size()) {
      if (offset + count != pipe_position_)
        return absl::FailedPreconditionError("a pipe cannot be read twice");
      OTEG_ASSIGN_OR_RETURN(const size_t fresh, ReadOn(out.subspan(count)));
      if (pipe_position_ < kPipeStartBytes) pipe_start_.append(&out[count], fresh);
      pipe_position_ += fresh;
      count += fresh;
    }
  }
  position_ = offset + count;
  return count;
}

std::optional<double> Input::progress() const {
  if (size_.value_or(0) == 0) return std::nullopt;
  return static_cast<double>(position_) / static_cast<double>(*size_);
}

absl::Status Input::Spool() {
  if (size_) return absl::OkStatus();
  StdFile copy(std::tmpfile(), &std::fclose);
  if (!copy) return SystemError("make a temporary file");
  std::string piece(kPieceBytes, '\0');
  uint64_t size = 0;
  for (size_t count = piece.size(); count == piece.size(); size += count) {
    OTEG_ASSIGN_OR_RETURN(count, Read(size, piece));
    if (std::fwrite(piece.data(), 1, count, copy.get()) != count || std::fflush(copy.get()) != 0) {
      return SystemError("copy it to a temporary file");
    }
  }
  file_ = std::move(copy);
  size_ = size;
  return absl::OkStatus();
}

ByteStream::ByteStream(Input& input) : input_(input) {}

ByteStream::~ByteStream() {
  if (gzip_) inflateEnd(gzip_.get());
}

absl::Status ByteStream::Refill() {
  raw_.resize(kPieceBytes);
  OTEG_ASSIGN_OR_RETURN(const size_t count, input_.Read(offset_, raw_));
  raw_.resize(count);
  if (offset_ == 0 && raw_.starts_with("\x1F\x8B")) {
    constexpr int kGzipWindow = 16 + MAX_WBITS;
    gzip_ = std::make_unique<z_stream>();
    if (inflateInit2(gzip_.get(), kGzipWindow) != Z_OK)
      return absl::InternalError("zlib cannot start");
  }
  offset_ += count;
  if (gzip_) {
    gzip_->next_in = reinterpret_cast<Bytef*>(raw_.data());
    gzip_->avail_in = static_cast<uInt>(count);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string_view> ByteStream::Next() {
  if (!gzip_) OTEG_RETURN_IF_ERROR(Refill());
  return gzip_ ? Inflate() : std::string_view(raw_);
}

// A gzip file may hold several members, one after another.
absl::StatusOr<std::string_view> ByteStream::Inflate() {
  inflated_.resize(kPieceBytes);
  gzip_->next_out = reinterpret_cast<Bytef*>(inflated_.data());
  gzip_->avail_out = kPieceBytes;
  while (gzip_->avail_out > 0) {
    if (gzip_->avail_in == 0) OTEG_RETURN_IF_ERROR(Refill());
    if (gzip_->avail_in == 0 && !within_member_) break;
    const int result = inflate(gzip_.get(), Z_NO_FLUSH);
    within_member_ = result != Z_STREAM_END;
    if (result == Z_STREAM_END) {
      inflateReset(gzip_.get());
    } else if (result != Z_OK) {
      return Error(Code::kDataLoss, "the gzip data is {}",
                   result == Z_BUF_ERROR ? "cut short" : "damaged");
    }
  }
  return std::string_view(inflated_).substr(0, kPieceBytes - gzip_->avail_out);
}

}  // namespace oteg
