// How a catalogue is stored.
#include "axis/item_catalog.h"
#include "oteg/limits.h"
#include "oteg/text.h"

namespace oteg {
namespace {

enum CatalogField : uint8_t { kTermNames = 1, kLabelNames, kNumberColumns, kEpoch, kItemRecords };
// Every item has its flags, tally, tags and expiry first, and then these fields.
enum ItemField : uint8_t { kTitle = 1, kWords, kLabels, kBirth };

}  // namespace

void ItemCatalog::Save(Encoder& out) const {
  FieldWriter parts(out);
  terms_.Save(parts.Field(kTermNames));
  labels_.Save(parts.Field(kLabelNames));
  numbers_.Save(parts.Field(kNumberColumns));
  parts.Field(kEpoch).Put(epoch_);
  parts.Field(kItemRecords);
  for (uint32_t item = 0; item < flags_.size(); ++item) {
    if (!Holds(item)) continue;
    out.Put(flags_[item]);
    const auto [events, showings, last_user, birth] = tallies_[item];
    out.Put(std::array{events, showings, last_user});
    PutNumbers(out, TagsOf(item));
    if ((flags_[item] & kExpires) != 0) out.Put(entries_[item].expiry);
    FieldWriter fields(out);
    if (const std::string* title = TitleOf(item)) {
      fields.Field(kTitle).PutString(*title);
      PutNumbers(fields.Field(kWords), TermsOf(item).subspan(TagsOf(item).size()));
    }
    if (!LabelsOf(item).empty()) fields.Field(kLabels).PutVarint(LabelsOf(item).size());
    for (const uint32_t mark : LabelsOf(item)) out.Put(mark % kLabelBit);
    if (birth > 0) fields.Field(kBirth).PutVarint(birth);
    fields.End();
  }
  parts.End();
}

void ItemCatalog::LoadItem(Decoder& in, uint32_t item, int format) {
  const auto flags = in.Get<uint8_t>();
  flags_[item] |= flags & (kHidden | kCatalogued);
  tallies_[item] = {in.Get<uint32_t>(), in.Get<uint32_t>(), in.Get<uint32_t>()};
  NamePool::Numbers terms;
  terms_.LoadUses(in, kMaxTags, terms);
  const size_t tag_count = terms.size();
  if ((flags & kExpires) != 0) SetExpiry(item, in.Get<int64_t>());

  FieldReader fields(in, format, 0);
  const std::string title = fields.Has(kTitle) ? in.GetString() : "";
  in.Require(title.size() <= kMaxTitleBytes && IsUtf8(title), "a title is invalid");
  if (fields.Has(kWords)) terms_.LoadUses(in, kMaxTitleWords, terms);
  NamePool::Numbers labels;
  if (fields.Has(kLabels)) labels_.LoadUses(in, kMaxTags, labels);
  if (fields.Has(kBirth)) tallies_[item].birth = in.GetVarint();
  in.Require(tallies_[item].birth <= epoch_, "an item's age is invalid");
  fields.End();
  SetTerms(item, terms, tag_count);
  SetTitle(item, title);
  for (const uint32_t label : labels) AddMark(item, label);
  // Format 2 does not say which items were described.
  if (format < 3 && tag_count > 0) NoteCatalogued(item);
}

void ItemCatalog::Load(Decoder& in, const IdTable& items, int format) {
  flags_.resize(items.slots());
  tallies_.resize(items.slots());
  FieldReader parts(in, format, format > 1 ? kTermNames : 0);
  if (parts.Has(kTermNames)) terms_.Load(in);
  if (parts.Has(kLabelNames)) labels_.Load(in);
  if (parts.Has(kNumberColumns)) numbers_.Load(in, items);
  if (parts.Has(kEpoch)) epoch_ = in.Get<double>();
  in.Require(epoch_ >= 0 && epoch_ <= kLastEpoch, "the items' ages are invalid");
  if (format > 2) parts.Require(kItemRecords);
  for (uint32_t item = 0; item < items.slots() && in.ok(); ++item) {
    if (!items.InUse(item)) continue;
    flags_[item] = kPresent;
    ++held_;
    tallies_[item] = {1, 1};
    if (format > 1) LoadItem(in, item, format);
    List(item);
  }
  parts.End();
}

}  // namespace oteg
