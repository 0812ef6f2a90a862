// The part of convert.h that is about lists and their rules.
#include "wire/convert.h"

namespace oteg {
namespace {

using WireScores = google::protobuf::RepeatedPtrField<v1::ScoredItem>;

std::vector<ScoredItem> ScoresOf(const WireScores& wire) {
  std::vector<ScoredItem> items;
  for (const v1::ScoredItem& item : wire) {
    const v1::Reasons& why = item.reasons();
    const Reasons reasons = {ItemsOf(why.led_by()), why.trending(),
                             why.in_history(),      StringsOf(why.tags()),
                             why.filler(),          StringsOf(why.words()),
                             why.pinned(),          If(why.has_boost(), why.boost()),
                             why.replaces_capped()};
    items.push_back({ItemOf(item), item.value(), item.unknown_item(),
                     If(item.has_reasons(), reasons), item.explored(), item.probability(),
                     item.title()});
  }
  return items;
}

void SetScores(const std::vector<ScoredItem>& items, WireScores& wire) {
  for (const ScoredItem& scored : items) {
    v1::ScoredItem& item = *wire.Add();
    SetItem(scored.item, item);
    item.set_value(scored.value);
    item.set_unknown_item(scored.unknown_item);
    item.set_explored(scored.explored);
    item.set_probability(scored.probability);
    if (!scored.title.empty()) item.set_title(scored.title);
    if (!scored.reasons) continue;
    v1::Reasons& why = *item.mutable_reasons();
    SetItems(scored.reasons->led_by, *why.mutable_led_by());
    why.set_filler(scored.reasons->filler);
    SetStrings(scored.reasons->words, why.mutable_words());
    why.set_trending(scored.reasons->trending);
    why.set_in_history(scored.reasons->in_history);
    SetStrings(scored.reasons->tags, why.mutable_tags());
    why.set_pinned(scored.reasons->pinned);
    if (scored.reasons->boost) why.set_boost(*scored.reasons->boost);
    why.set_replaces_capped(scored.reasons->replaces_capped);
  }
}

// What the two kinds of query for a list have alike.
template <typename Query>
Query ListQueryOf(const auto& wire) {
  return {.count = wire.count() == 0 && wire.placement().empty() ? Query().count : wire.count(),
          .candidates = ItemsOf(wire.candidates()),
          .excluded = ItemsOf(wire.exclude()),
          .filter = FromWire(wire.filter()),
          .page_token = wire.page_token(),
          .time = TimeOf(wire),
          .placement = wire.placement(),
          .basket = ItemsOf(wire.basket()),
          .rules = FromWire(wire.rules()),
          .with_titles = wire.with_titles()};
}

void SetListQuery(const auto& query, auto& wire) {
  wire.set_count(Int32Of(query.count));
  SetItems(query.candidates, *wire.mutable_candidates());
  SetItems(query.excluded, *wire.mutable_exclude());
  ToWire(query.filter, *wire.mutable_filter());
  wire.set_page_token(query.page_token);
  if (query.time) ToWire(*query.time, *wire.mutable_time());
  wire.set_placement(query.placement);
  SetItems(query.basket, *wire.mutable_basket());
  ToWire(query.rules, *wire.mutable_rules());
  wire.set_with_titles(query.with_titles);
}

void SetList(const auto& list, auto& wire) {
  SetScores(list.items, *wire.mutable_items());
  wire.set_next_page_token(list.next_page_token);
  wire.set_list_id(list.list_id);
  wire.set_model(list.model);
  wire.set_capped(list.capped);
  wire.set_best_sellers(list.best_sellers);
}

}  // namespace

TagFilter FromWire(const v1::TagFilter& wire) {
  TagFilter filter = {
      StringsOf(wire.all()), StringsOf(wire.any()), StringsOf(wire.none()), {}, wire.catalogued()};
  for (const v1::NumberRange& range : wire.numbers()) {
    filter.numbers.push_back({range.name(), If(range.has_at_least(), range.at_least()),
                              If(range.has_above(), range.above()),
                              If(range.has_at_most(), range.at_most()),
                              If(range.has_below(), range.below())});
  }
  return filter;
}

void ToWire(const TagFilter& filter, v1::TagFilter& wire) {
  SetStrings(filter.all, wire.mutable_all());
  SetStrings(filter.any, wire.mutable_any());
  SetStrings(filter.none, wire.mutable_none());
  for (const auto& [name, at_least, above, at_most, below] : filter.numbers) {
    v1::NumberRange& range = *wire.add_numbers();
    range.set_name(name);
    if (at_least) range.set_at_least(*at_least);
    if (above) range.set_above(*above);
    if (at_most) range.set_at_most(*at_most);
    if (below) range.set_below(*below);
  }
  wire.set_catalogued(filter.catalogued);
}

ListRules FromWire(const v1::ListRules& wire) {
  ListRules rules;
  for (const v1::Boost& boost : wire.boosts()) {
    rules.boosts.push_back({FromWire(boost.filter()), boost.has_factor() ? boost.factor() : 1,
                            boost.number(), boost.has_power() ? boost.power() : 1});
  }
  for (const v1::Pin& pin : wire.pins()) rules.pins.push_back({ItemOf(pin), pin.place()});
  for (const v1::Cap& cap : wire.caps()) rules.caps.push_back({cap.family(), cap.most()});
  for (const v1::Exclusion& exclusion : wire.exclusions()) {
    const absl::Duration within =
        absl::Seconds(exclusion.within().seconds()) + absl::Nanoseconds(exclusion.within().nanos());
    rules.exclusions.push_back(
        {StringsOf(exclusion.types()), If(exclusion.has_within(), within), exclusion.shown()});
  }
  return rules;
}

void ToWire(const ListRules& rules, v1::ListRules& wire) {
  for (const Boost& boost : rules.boosts) {
    v1::Boost& added = *wire.add_boosts();
    ToWire(boost.filter, *added.mutable_filter());
    if (added.filter().ByteSizeLong() == 0) added.clear_filter();
    if (boost.factor != 1) added.set_factor(boost.factor);
    added.set_number(boost.number);
    if (boost.power != 1) added.set_power(boost.power);
  }
  for (const Pin& pin : rules.pins) {
    v1::Pin& added = *wire.add_pins();
    SetItem(pin.item, added);
    added.set_place(Int32Of(pin.place));
  }
  for (const Cap& cap : rules.caps) {
    v1::Cap& added = *wire.add_caps();
    added.set_family(cap.family);
    added.set_most(Int32Of(cap.most));
  }
  for (const Exclusion& exclusion : rules.exclusions) {
    v1::Exclusion& added = *wire.add_exclusions();
    SetStrings(exclusion.types, added.mutable_types());
    added.set_shown(exclusion.shown);
    if (!exclusion.within) continue;
    const timespec within = absl::ToTimespec(*exclusion.within);
    added.mutable_within()->set_seconds(within.tv_sec);
    added.mutable_within()->set_nanos(static_cast<int32_t>(within.tv_nsec));
  }
}

RecommendQuery FromWire(const v1::RecommendRequest& wire) {
  Cell cell = FromWire(wire.cell());
  auto query = ListQueryOf<RecommendQuery>(wire);
  query.user = std::move(cell.user);
  query.slice = std::move(cell.slice);
  query.recent = ItemsOf(wire.recent());
  query.exclude_seen = wire.exclude_seen();
  query.explain = wire.explain();
  query.explore = wire.explore();
  query.explore_seed = wire.explore_seed();
  query.tags = StringsOf(wire.tags());
  return query;
}

void ToWire(const RecommendQuery& query, v1::RecommendRequest& wire) {
  SetListQuery(query, wire);
  ToWire(Cell{query.user, {}, query.slice}, *wire.mutable_cell());
  SetItems(query.recent, *wire.mutable_recent());
  wire.set_exclude_seen(query.exclude_seen);
  wire.set_explain(query.explain);
  wire.set_explore(query.explore);
  wire.set_explore_seed(query.explore_seed);
  SetStrings(query.tags, wire.mutable_tags());
}

Recommendation FromWire(const v1::RecommendResponse& wire) {
  return {ScoresOf(wire.items()), wire.unknown_user(), wire.next_page_token(), wire.list_id(),
          wire.model(),           wire.capped(),       wire.best_sellers()};
}

void ToWire(const Recommendation& recommendation, v1::RecommendResponse& wire) {
  SetList(recommendation, wire);
  wire.set_unknown_user(recommendation.unknown_user);
}

SimilarQuery FromWire(const v1::SimilarItemsRequest& wire) {
  auto query = ListQueryOf<SimilarQuery>(wire);
  query.item = ItemOf(wire);
  query.user = UserOf(wire);
  query.kind = EnumOf<SimilarKind>(wire.kind());
  query.purchase_type = wire.purchase_type();
  return query;
}

void ToWire(const SimilarQuery& query, v1::SimilarItemsRequest& wire) {
  SetListQuery(query, wire);
  SetItem(query.item, wire);
  SetUser(query.user, wire);
  wire.set_kind(static_cast<v1::SimilarKind>(query.kind));
  wire.set_purchase_type(query.purchase_type);
}

Similars FromWire(const v1::SimilarItemsResponse& wire) {
  return {ScoresOf(wire.items()), wire.unknown_item(), wire.next_page_token(), wire.list_id(),
          wire.model(),           wire.capped(),       wire.best_sellers()};
}

void ToWire(const Similars& similars, v1::SimilarItemsResponse& wire) {
  SetList(similars, wire);
  wire.set_unknown_item(similars.unknown_item);
}

UserList FromWire(const v1::UserList& wire) {
  return {UserOf(wire),
          {.items = ScoresOf(wire.items()),
           .list_id = wire.list_id(),
           .model = wire.model(),
           .best_sellers = wire.best_sellers()}};
}

void ToWire(const UserList& list, v1::UserList& wire) {
  SetUser(list.user, wire);
  SetScores(list.list.items, *wire.mutable_items());
  wire.set_list_id(list.list.list_id);
  wire.set_model(list.list.model);
  wire.set_best_sellers(list.list.best_sellers);
}

AudienceQuery FromWire(const v1::RecommendUsersRequest& wire) {
  return {ItemOf(wire.cell()),
          wire.count() == 0 ? AudienceQuery().count : wire.count(),
          StringsOf(wire.user_tags()),
          wire.exclude_seen(),
          FromWire(wire.cell()).slice,
          TimeOf(wire),
          wire.page_token()};
}

void ToWire(const AudienceQuery& query, v1::RecommendUsersRequest& wire) {
  ToWire(Cell{{}, query.item, query.slice}, *wire.mutable_cell());
  wire.set_count(Int32Of(query.count));
  SetStrings(query.user_tags, wire.mutable_user_tags());
  wire.set_exclude_seen(query.exclude_seen);
  if (query.time) ToWire(*query.time, *wire.mutable_time());
  wire.set_page_token(query.page_token);
}

ScoredUser FromWire(const v1::ScoredUser& wire) { return {UserOf(wire), wire.value()}; }

void ToWire(const ScoredUser& user, v1::ScoredUser& wire) {
  SetUser(user.user, wire);
  wire.set_value(user.value);
}

}  // namespace oteg
