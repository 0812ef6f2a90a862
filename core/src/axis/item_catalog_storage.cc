// How a catalogue is stored.
#include "axis/item_catalog.h"
#include "oteg/limits.h"
#include "oteg/text.h"

namespace oteg {
namespace {

enum CatalogField : uint8_t { kTermNames = 1, kNumberNames, kItemRecords };
// Every item has its flags, tally, tags and expiry first, and then these fields.
enum ItemField : uint8_t { kTitle = 1, kWords, kNumbers };

}  // namespace

void ItemCatalog::Save(Encoder& out) const {
  FieldWriter parts(out);
  terms_.Save(parts.Field(kTermNames));
  number_names_.Save(parts.Field(kNumberNames));
  parts.Field(kItemRecords);
  for (uint32_t item = 0; item < flags_.size(); ++item) {
    if (!Holds(item)) continue;
    out.Put(flags_[item]);
    out.Put(tallies_[item]);
    PutNumbers(out, TagsOf(item));
    if ((flags_[item] & kExpires) != 0) out.Put(entries_[item].expiry);
    FieldWriter fields(out);
    if (item < entries_.size() && entries_[item].details) {
      const auto& [title, numbers] = *entries_[item].details;
      fields.Field(kTitle).PutString(title);
      PutNumbers(fields.Field(kWords), TermsOf(item).subspan(TagsOf(item).size()));
      PutNumbers(fields.Field(kNumbers), numbers.names);
      out.PutArray<double>(numbers.values);
    }
    fields.End();
  }
  parts.End();
}

void ItemCatalog::LoadItem(Decoder& in, uint32_t item, int format) {
  const auto flags = in.Get<uint8_t>();
  flags_[item] |= flags & kHidden;
  tallies_[item] = in.Get<Tally>();
  NamePool::Numbers terms;
  terms_.LoadUses(in, kMaxTags, terms);
  const size_t tag_count = terms.size();
  if ((flags & kExpires) != 0) SetExpiry(item, in.Get<int64_t>());

  FieldReader fields(in, format, 0);
  Details details;
  if (fields.Has(kTitle)) details.title = in.GetString();
  in.Require(details.title.size() <= kMaxTitleBytes && IsUtf8(details.title), "a title is invalid");
  if (fields.Has(kWords)) terms_.LoadUses(in, kMaxTitleWords, terms);
  if (fields.Has(kNumbers)) {
    number_names_.LoadUses(in, kMaxNumbers, details.numbers.names);
    details.numbers.values.resize(details.numbers.names.size());
    in.GetFiniteArray<double>(details.numbers.values);
  }
  fields.End();
  SetTerms(item, std::move(terms), tag_count);
  SetDetails(item, std::move(details));
}

void ItemCatalog::Load(Decoder& in, const IdTable& items, int format) {
  flags_.resize(items.slots());
  tallies_.resize(items.slots());
  FieldReader parts(in, format, format > 1 ? kTermNames : 0);
  if (parts.Has(kTermNames)) terms_.Load(in);
  if (parts.Has(kNumberNames)) number_names_.Load(in);
  if (format > 2) parts.Require(kItemRecords);
  for (uint32_t item = 0; item < items.slots() && in.ok(); ++item) {
    if (!items.InUse(item)) continue;
    flags_[item] = kPresent;
    tallies_[item] = {1, 1};
    if (format > 1) LoadItem(in, item, format);
    List(item);
  }
  parts.End();
}

}  // namespace oteg
