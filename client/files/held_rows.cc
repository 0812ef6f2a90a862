#include "files/held_rows.h"

#include <xxhash.h>

#include <bit>
#include <cstring>
#include <random>

#include "oteg/status.h"

namespace oteg {
namespace {

// A record is this, and then each text with its length before it.
struct [[gnu::packed]] RowNumbers {
  int64_t place;
  double value;
  int64_t seconds;
  uint32_t nanoseconds;
  bool has_date;
};

void Pack(const Row& row, std::string& record) {
  const timespec time = absl::ToTimespec(row.time);
  const RowNumbers numbers = {row.place, row.value.value_or(0), time.tv_sec,
                              static_cast<uint32_t>(time.tv_nsec), row.has_date};
  record.assign(reinterpret_cast<const char*>(&numbers), sizeof numbers);
  const auto add = [&](std::string_view text) {
    for (size_t left = text.size();; left -= UINT8_MAX) {
      record += static_cast<char>(std::min<size_t>(left, UINT8_MAX));
      if (left < UINT8_MAX) break;
    }
    record += text;
  };
  for (const std::string_view text : {row.user, row.item, row.context, row.type, row.request_id})
    add(text);
  for (const std::string& tag : row.tags) add(tag);
}

void Unpack(std::string_view record, Row& row) {
  RowNumbers numbers{};
  std::memcpy(&numbers, record.data(), sizeof numbers);
  record.remove_prefix(sizeof numbers);
  row.place = numbers.place;
  row.value = double{numbers.value};
  row.time = absl::FromUnixSeconds(numbers.seconds) + absl::Nanoseconds(numbers.nanoseconds);
  row.has_date = numbers.has_date;
  const auto take = [&] {
    size_t size = 0;
    for (uint8_t part = UINT8_MAX; part == UINT8_MAX; record.remove_prefix(1))
      size += part = static_cast<uint8_t>(record[0]);
    return std::exchange(record, record.substr(size)).substr(0, size);
  };
  for (std::string_view* text : {&row.user, &row.item, &row.context, &row.type, &row.request_id})
    *text = take();
  for (row.tags.clear(); !record.empty();) row.tags.emplace_back(take());
}

uint64_t HashOfText(std::string_view text, uint64_t seed) {
  return XXH3_64bits_withSeed(text.data(), text.size(), seed);
}

}  // namespace

absl::Status HeldRows::Add(const Row& row, std::optional<absl::Time> when, int64_t round) {
  Pack(row, record_);
  if (order_ == Order::kShuffled) {
    shuffled_.push_back(record_);
    return absl::OkStatus();
  }
  last_time_ = when.value_or(last_time_);
  const timespec time = absl::ToTimespec(last_time_);
  // The nanoseconds take 30 bits of the third word, and the basket the rest.
  ExternalSort::Key key = {round, time.tv_sec, static_cast<uint64_t>(time.tv_nsec) << 34,
                           static_cast<uint64_t>(sorted_.size())};
  if (order_ == Order::kBaskets) {
    const uint64_t basket = HashOfText(row.user, time.tv_sec);
    key.third |= (when ? basket : UINT64_MAX) >> 30;
    if (when) {
      key.fourth = HashOfText(std::string_view(record_).substr(sizeof(RowNumbers)),
                              basket + std::bit_cast<uint64_t>(row.value.value_or(0)));
    }
  }
  return sorted_.Add(key, record_);
}

absl::Status HeldRows::Rewind() {
  played_ = 0;
  // Fisher-Yates spelt out, since std::shuffle differs between libraries.
  std::mt19937_64 random(1);  // NOLINT(cert-msc*): the same order every time
  for (size_t left = std::exchange(is_adding_, false) ? shuffled_.size() : 0; left > 1; --left)
    std::swap(shuffled_[left - 1], shuffled_[random() % left]);
  return sorted_.Rewind();
}

absl::StatusOr<bool> HeldRows::Next(Row& row) {
  if (played_ == size()) return false;
  std::string_view record;
  if (order_ == Order::kShuffled) {
    record = shuffled_[played_];
  } else {
    OTEG_RETURN_IF_ERROR(sorted_.Next(record).status());
  }
  ++played_;
  Unpack(record, row);
  return true;
}

}  // namespace oteg
