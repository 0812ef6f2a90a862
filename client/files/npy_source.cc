// NumPy's .npy: a matrix or a cube of numbers, in which NaN marks a missing entry.
#include <algorithm>
#include <cmath>
#include <cstring>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "files/row_source.h"
#include "oteg/limits.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr size_t kMaxHeaderBytes = 1 << 16;

template <typename Number>
double Decode(const char* bytes) {
  Number number;
  std::memcpy(&number, bytes, sizeof number);
  return static_cast<double>(number);
}

double DecodeHalf(const char* bytes) {
  const auto bits = static_cast<int>(Decode<uint16_t>(bytes));
  const int exponent = bits >> 10 & 0x1F;
  const int fraction = bits & 0x3FF;
  if (exponent == 0x1F) return fraction == 0 ? INFINITY : NAN;
  const double size =
      exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
  return bits >> 15 != 0 ? -size : size;
}

struct Type {
  std::string_view name;  // Its last character is its size.
  double (*decode)(const char*);
};

constexpr std::array<Type, 12> kTypes = {{{"f8", Decode<double>},
                                          {"f4", Decode<float>},
                                          {"f2", DecodeHalf},
                                          {"i8", Decode<int64_t>},
                                          {"i4", Decode<int32_t>},
                                          {"i2", Decode<int16_t>},
                                          {"i1", Decode<int8_t>},
                                          {"u8", Decode<uint64_t>},
                                          {"u4", Decode<uint32_t>},
                                          {"u2", Decode<uint16_t>},
                                          {"u1", Decode<uint8_t>},
                                          {"b1", Decode<uint8_t>}}};

// The text between the first `open` after `key` and the next `close`.
std::string_view FieldOf(std::string_view header, std::string_view key, char open, char close) {
  const size_t named = header.find(key);
  if (named == std::string_view::npos) return {};
  const size_t start = header.find(open, named + key.size());
  if (start == std::string_view::npos) return {};
  return header.substr(start + 1, header.find(close, start + 1) - start - 1);
}

class NpySource final : public RowSource {
 public:
  NpySource(Input& input, const Note& note) : input_(input), note_(note) {}

  SourceTraits traits() const override { return {"entry", true, false, true, true, shape_}; }

  void Describe(bool /*with_context*/, bool /*with_time*/, bool /*for_ranking*/) const override {
    note_(fmt::format("the axes of a {} x {} x {} array are user, item and slice", shape_[0],
                      shape_[1], shape_[2]));
  }

  absl::Status Rewind(const std::optional<TimeUse>& /*times*/, bool /*for_ranking*/) override {
    bytes_.emplace(input_, kInflationOfNumbers);
    piece_ = {};
    read_ = 0;
    std::array<char, 8> start{};
    OTEG_RETURN_IF_ERROR(Take(start));
    uint32_t size = 0;
    OTEG_RETURN_IF_ERROR(Take({reinterpret_cast<char*>(&size), start[6] == 1 ? 2U : 4U}));
    if (size > kMaxHeaderBytes) return Invalid("the .npy header is too long");
    std::string header(size, '\0');
    OTEG_RETURN_IF_ERROR(Take(header));
    return ParseHeader(header);
  }

  absl::StatusOr<bool> Next(Row& row) override {
    if (read_ == shape_[0] * shape_[1] * shape_[2]) return false;
    std::array<char, 8> entry{};
    const std::span<char> bytes(entry.data(), type_.name[1] - '0');
    OTEG_RETURN_IF_ERROR(Take(bytes));
    if (big_endian_) std::ranges::reverse(bytes);
    int64_t rest = read_++;
    for (size_t step = 0; step < 3; ++step) {
      const size_t axis = fortran_order_ ? step : 2 - step;
      indices_[axis] = std::to_string(rest % shape_[axis]);
      rest /= shape_[axis];
    }
    const double value = type_.decode(entry.data());
    row = {read_,       {},          std::isnan(value) ? std::nullopt : std::optional(value),
           indices_[0], indices_[1], indices_[2]};
    return true;
  }

 private:
  absl::Status Take(std::span<char> out) {
    input_.set_deadline({});  // It cannot pause within a number.
    while (!out.empty()) {
      if (piece_.empty()) {
        OTEG_ASSIGN_OR_RETURN(piece_, bytes_->Next());
      }
      if (piece_.empty())
        return Error(Code::kDataLoss, "the .npy file is cut short after {} entries", read_);
      const size_t count = piece_.copy(out.data(), out.size());
      piece_.remove_prefix(count);
      out = out.subspan(count);
    }
    return absl::OkStatus();
  }

  absl::Status ParseHeader(std::string_view header) {
    const std::string_view description = FieldOf(header, "'descr':", '\'', '\'');
    const auto* type =
        std::ranges::find(kTypes, description.substr(description.empty() ? 0 : 1), &Type::name);
    if (type == kTypes.end())
      return Invalid("the array's type is {}: it must hold real numbers", Quoted(description));
    type_ = *type;
    big_endian_ = description[0] == '>';
    fortran_order_ =
        FieldOf(header, "'fortran_order'", ':', ',').find("True") != std::string_view::npos;

    const std::string shape(FieldOf(header, "'shape':", '(', ')'));
    const std::vector<std::string> sizes = absl::StrSplit(shape, ',', absl::SkipWhitespace());
    shape_ = {1, 1, 1};
    bool valid = sizes.size() == 2 || sizes.size() == 3;
    double entries = 1;
    for (size_t axis = 0; valid && axis < sizes.size(); ++axis) {
      valid = absl::SimpleAtoi(sizes[axis], &shape_[axis]) && shape_[axis] >= 1 &&
              shape_[axis] <= kMaxIds;
      entries *= static_cast<double>(shape_[axis]);
    }
    if (valid && entries < 1e18) return absl::OkStatus();
    return Invalid("the array's shape is ({}): it must have 2 or 3 axes, none empty",
                   Printable(shape));
  }

  Input& input_;
  const Note& note_;
  std::optional<ByteStream> bytes_;
  std::string_view piece_;
  Type type_{};
  bool big_endian_ = false;
  bool fortran_order_ = false;
  std::array<int64_t, 3> shape_{};
  int64_t read_ = 0;
  std::array<std::string, 3> indices_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<RowSource>> OpenNpy(Input& input, const Note& note) {
  auto source = std::make_unique<NpySource>(input, note);
  OTEG_RETURN_IF_ERROR(source->Rewind(std::nullopt, false));
  return source;
}

}  // namespace oteg
