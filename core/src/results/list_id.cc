#include "results/list_id.h"

#include <random>

#include "absl/strings/escaping.h"
#include "axis/id_codec.h"
#include "base/fields.h"
#include "base/split_mix.h"
#include "oteg/limits.h"
#include "oteg/text.h"
#include "results/experiment_tally.h"

namespace oteg {
namespace {

enum ListField : uint8_t {
  kFlags = 1,
  kListUser,
  kOffset,
  kNames,
  kExperiment,
  kListSlice,
  kNewestItem,
  kRecentItems,
  kContextTags,
  kSimilarKind,
  kPurchaseType,
  kBasket,
  kSecondsAhead,
};
enum ListFlag : uint8_t { kTimed = 1, kSimilar = 2, kBestSellers = 4, kByAnother = 8 };

constexpr uint8_t kListIdVersion = 1;  // With it, no id starts with a hyphen, as a flag does.
constexpr int64_t kLargestListTime = int64_t{1} << 38;  // Beyond the year 9999.

}  // namespace

std::string ListId::Text() const {
  Encoder out;
  out.Put(kListIdVersion);
  out.Put(nonce);
  out.PutVarint(time);
  out.PutString(placement);
  FieldWriter fields(out);
  const int flags = (timed ? kTimed : 0) | (similar ? kSimilar : 0) |
                    (origin.best_sellers ? kBestSellers : 0) | (by_another ? kByAnother : 0);
  if (flags != 0) fields.Field(kFlags).PutVarint(flags);
  if (user != 0) fields.Field(kListUser).Put(user);
  if (offset != 0) fields.Field(kOffset).PutVarint(offset);
  if (origin.model != 0) fields.Field(kNames).Put(std::array{origin.name, origin.model});
  if (origin.experiment != 0) {
    fields.Field(kExperiment).PutVarint(origin.experiment);
    out.Put(origin.salt);
    out.PutVarint(origin.bucket);
  }
  if (slice != 0) fields.Field(kListSlice).PutVarint(slice);
  if (newest_item != 0) fields.Field(kNewestItem).Put(newest_item);
  if (!recent.empty()) fields.Field(kRecentItems).PutVector(recent);
  if (!tags.empty()) fields.Field(kContextTags).PutVector(tags);
  if (similar > SimilarKind::kRelated) fields.Field(kSimilarKind).Put(*similar);
  if (purchase_type != 0) fields.Field(kPurchaseType).Put(purchase_type);
  if (basket != 0) fields.Field(kBasket).PutVarint(basket);
  if (seconds_ahead != 0) fields.Field(kSecondsAhead).PutVarint(seconds_ahead);
  fields.End();
  out.Put(static_cast<uint32_t>(Checksum(out.bytes())));
  return absl::WebSafeBase64Escape(out.bytes());
}

absl::StatusOr<ListId> ListId::Parse(const std::string& text) {
  if (text.empty()) return Invalid("list_id is missing: a list has one if it is given a placement");
  std::string bytes;
  const bool decoded = text.size() <= kMaxKeyBytes && absl::WebSafeBase64Unescape(text, &bytes);
  Decoder in(bytes);
  in.Require(in.Get<uint8_t>() == kListIdVersion, "");
  ListId id = {in.Get<uint64_t>(), static_cast<int64_t>(in.GetVarint()), in.GetString()};
  FieldReader fields(in);
  const uint64_t flags = fields.Has(kFlags) ? in.GetVarint() : 0;
  id.timed = (flags & kTimed) != 0;
  if ((flags & kSimilar) != 0) id.similar = SimilarKind::kRelated;
  id.origin.best_sellers = (flags & kBestSellers) != 0;
  id.by_another = (flags & kByAnother) != 0;
  if (fields.Has(kListUser)) id.user = in.Get<uint32_t>();
  if (fields.Has(kOffset)) id.offset = in.GetVarint();
  if (fields.Has(kNames)) {
    id.origin.name = in.Get<uint32_t>();
    id.origin.model = in.Get<uint32_t>();
  }
  if (fields.Has(kExperiment)) {
    id.origin.experiment = in.GetVarint();
    id.origin.salt = in.Get<uint32_t>();
    id.origin.bucket = in.GetVarint();
  }
  if (fields.Has(kListSlice)) id.slice = in.GetVarint();
  if (fields.Has(kNewestItem)) id.newest_item = in.Get<uint32_t>();
  if (fields.Has(kRecentItems)) id.recent = in.GetVector<uint64_t>();
  if (fields.Has(kContextTags)) id.tags = in.GetVector<uint64_t>();
  if (fields.Has(kSimilarKind)) id.similar = in.Get<SimilarKind>();
  if (fields.Has(kPurchaseType)) id.purchase_type = in.Get<uint32_t>();
  if (fields.Has(kBasket)) id.basket = in.GetVarint();
  if (fields.Has(kSecondsAhead))
    id.seconds_ahead = static_cast<int64_t>(in.GetVarint() % kLargestListTime);
  in.Require(id.similar <= SimilarKind::kAlternatives && id.recent.size() <= kRecentItemsUsed, "");
  fields.End();
  const auto checksum = static_cast<uint32_t>(
      Checksum(std::string_view(bytes).substr(0, bytes.size() - in.remaining())));
  if (decoded && in.Get<uint32_t>() == checksum && in.ok() && in.remaining() == 0 &&
      id.time > -kLargestListTime && id.time < kLargestListTime && id.offset <= kMaxBatchSize &&
      id.origin.bucket < kUserBuckets && CheckName("", id.placement).ok()) {
    return id;
  }
  return Invalid("list_id = {}: is malformed; send a reply's list_id just as it came",
                 Quoted(text));
}

absl::StatusOr<ListId> ListId::Parse(const std::string& text, const Id& user) {
  absl::StatusOr<ListId> id = Parse(text);
  if (!id.ok() || id->user == 0 || id->user == ShortHashOf(user)) return id;
  return Invalid("list_id = {}: is of a list that was made for another user than {}", Quoted(text),
                 Quoted(TextOf(user)));
}

uint32_t ShortHashOf(const Id& id) {
  if (id == Id()) return 0;
  return std::max(1U, static_cast<uint32_t>(HashOf(id) >> 32));
}

uint64_t NewNonce() {
  thread_local SplitMix random(uint64_t{std::random_device()()} << 32 | std::random_device()());
  return random.Next();
}

}  // namespace oteg
