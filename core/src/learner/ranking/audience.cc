#include "learner/ranking/audience.h"

#include "axis/id_table.h"
#include "learner/ranking/counts.h"
#include "oteg/limits.h"

namespace oteg {

const UserRecord& Audience::operator[](uint32_t user) const {
  static const UserRecord kNobody;
  return user == kNoSlot ? kNobody : records_[user];
}

size_t Audience::HeapBytes(const UserRecord& record) {
  const Rejections* rejections = record.rejections.get();
  const size_t bytes = record.history.HeapBytes() +
                       (record.counted ? sizeof(CountedSet) + kAllocationOverheadBytes : 0);
  if (rejections == nullptr) return bytes;
  return bytes + sizeof(Rejections) + kAllocationOverheadBytes + rejections->passes.HeapBytes() +
         rejections->dislikes.HeapBytes();
}

void Audience::Save(Encoder& out) const {
  for (const UserRecord& record : records_) {
    out.Put(record.counts);
    record.history.Save(out);
    out.PutOptional(record.counted ? std::optional(*record.counted) : std::nullopt);
    out.Put<uint8_t>(record.rejections != nullptr);
    if (record.rejections == nullptr) continue;
    out.Put(record.rejections->burst);
    record.rejections->passes.Save(out);
    record.rejections->dislikes.Save(out);
  }
}

void Audience::Load(Decoder& in, size_t users, size_t items, size_t history_length) {
  constexpr std::string_view kProblem = "a user's counts are invalid";
  if (!in.Holds(users, sizeof(UserRecord::Counts))) return;
  GrowTo(users);
  for (uint32_t user = 0; user < users && in.ok(); ++user) {
    Edit(user, [&](UserRecord& record) {
      const auto& [burst, engagements, repeats, streak] = record.counts =
          in.Get<UserRecord::Counts>();
      in.Require(
          std::ranges::all_of(std::array{burst.events, engagements, repeats, streak}, IsCount),
          kProblem);
      record.history.Load(in, history_length, items);
      if (const auto set = in.GetOptional<CountedSet>())
        record.counted = std::make_unique<CountedSet>(*set);
      if (in.Get<uint8_t>() == 0) return;
      record.rejections = std::make_unique<Rejections>();
      record.rejections->burst = in.Get<Burst>();
      in.Require(IsCount(record.rejections->burst.events), kProblem);
      record.rejections->passes.Load(in, history_length, items);
      record.rejections->dislikes.Load(in, kMaxHistoryLength, items);
    });
  }
}

}  // namespace oteg
