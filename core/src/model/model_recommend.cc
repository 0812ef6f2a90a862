// Recommend and SimilarItems: their checks and their answers. Listing makes the page.
#include "absl/strings/match.h"
#include "model/field_checks.h"
#include "model/listing.h"
#include "model/model_state.h"
#include "model/rule_checks.h"

namespace oteg {
namespace {

absl::Status CheckList(const Axes& axes, const RecommendQuery& query) {
  if (query.count < (query.placement.empty() ? 1 : 0) ||
      query.count > static_cast<int64_t>(kMaxBatchSize)) {
    return Invalid("count = {}: must be from 1 to {}", query.count, kMaxBatchSize);
  }
  OTEG_RETURN_IF_ERROR(CheckIds("candidates", axes.items, query.candidates));
  OTEG_RETURN_IF_ERROR(CheckIds("exclude", axes.items, query.excluded));
  if (query.recent.size() > kMaxRecentItems) {
    return Invalid("recent has {} items: send at most the last {}", query.recent.size(),
                   kMaxRecentItems);
  }
  OTEG_RETURN_IF_ERROR(CheckIds("recent", axes.items, query.recent));
  if (query.basket.size() > kMaxRecentItems)
    return Invalid("basket has {} items: at most {} are allowed", query.basket.size(),
                   kMaxRecentItems);
  OTEG_RETURN_IF_ERROR(CheckIds("basket", axes.items, query.basket));
  if (!(query.explore >= 0 && query.explore <= 1)) {
    return Invalid("explore = {}: must be a share from 0 to 1", query.explore);
  }
  if (!query.placement.empty()) OTEG_RETURN_IF_ERROR(CheckName("placement", query.placement));
  OTEG_RETURN_IF_ERROR(CheckFilter(query.filter));
  return CheckRules(axes.config, axes.items, query.rules);
}

size_t CountOf(const RecommendQuery& query, const PlacementRules& stored) {
  const int64_t count = query.count > 0    ? query.count
                        : stored.count > 0 ? stored.count
                                           : RecommendQuery().count;
  return query.explain ? std::min<size_t>(count, kMaxExplainedItems) : count;
}

absl::Status CheckKind(const ModelConfig& config, const SimilarQuery& query) {
  if (query.kind > SimilarKind::kAlternatives)
    return Invalid("kind = {}: must be related, bought together or alternatives",
                   static_cast<int>(query.kind));
  if (query.kind != SimilarKind::kRelated) OTEG_RETURN_IF_ERROR(CheckRanks(config, "kind is set"));
  if (query.purchase_type.empty()) return absl::OkStatus();
  if (query.kind == SimilarKind::kRelated)
    return Invalid("purchase_type is set: it needs the kind bought together, or alternatives");
  return CheckTag("purchase_type", query.purchase_type);
}

}  // namespace

ListContext Model::State::ContextAt(const std::string& placement) const {
  static const PlacementRules kNone;
  const auto found = placements.find(placement);
  return {axes(), *learner, lists, types, found != placements.end() ? found->second : kNone, step};
}

uint32_t Model::State::FindPurchaseType(uint32_t short_hash) const {
  const auto found = std::ranges::find_if(types, [&](const std::string& type) {
    return short_hash != 0
               ? ShortHashOf(type) == short_hash
               : absl::EqualsIgnoreCase(type, "buy") || absl::EqualsIgnoreCase(type, "purchase");
  });
  if (found != types.end()) return found - types.begin() + 1;
  return short_hash != 0 ? kNoSlot : 0;
}

absl::StatusOr<Recommendation> Model::Recommend(const RecommendQuery& query,
                                                const Cancellation& cancellation) const {
  const State& state = *state_;
  OTEG_RETURN_IF_ERROR(state.learner->CheckQuery(query));
  if (query.user != Id()) OTEG_RETURN_IF_ERROR(Prefixed("cell.", state.users.Check(query.user)));
  OTEG_RETURN_IF_ERROR(CheckTimeAndTags(state.config, query.time, query.tags));
  const absl::StatusOr<uint32_t> slice = state.slices.Find(query.slice, query.time);
  OTEG_RETURN_IF_ERROR(Prefixed("cell.", slice.status()));
  OTEG_RETURN_IF_ERROR(CheckList(state.axes(), query));
  const ListContext context = state.ContextAt(query.placement);
  Listing listing(context, query, {}, cancellation);
  OTEG_RETURN_IF_ERROR(listing.Open(*slice));
  OTEG_ASSIGN_OR_RETURN(ListPage page, listing.Make(CountOf(query, context.stored)));
  return Recommendation{.items = std::move(page.items),
                        .unknown_user = listing.search().user == kNoSlot,
                        .next_page_token = std::move(page.next_page_token),
                        .list_id = state.NewListId(listing, 0),
                        .capped = page.capped};
}

absl::StatusOr<Similars> Model::SimilarItems(const SimilarQuery& query,
                                             const Cancellation& cancellation) const {
  const State& state = *state_;
  if (state.config.engine != EngineKind::kFactored) {
    return Invalid("this model has the {} engine: similar items need a ranking or a factored model",
                   NameOf(state.config.engine));
  }
  const bool has_item = query.item != Id() || query.basket.empty();
  if (has_item) OTEG_RETURN_IF_ERROR(state.items.Check(query.item));
  if (query.user != Id()) OTEG_RETURN_IF_ERROR(state.users.Check(query.user));
  OTEG_RETURN_IF_ERROR(CheckTimeAndTags(state.config, query.time, {}));
  OTEG_RETURN_IF_ERROR(CheckKind(state.config, query));
  RecommendQuery beside = {.user = query.user,
                           .count = query.count,
                           .candidates = query.candidates,
                           .excluded = query.excluded,
                           .filter = query.filter,
                           .page_token = query.page_token,
                           .now = query.now,
                           .time = query.time,
                           .placement = query.placement,
                           .origin = query.origin,
                           .basket = query.basket,
                           .rules = query.rules,
                           .with_titles = query.with_titles};
  OTEG_RETURN_IF_ERROR(CheckList(state.axes(), beside));
  if (has_item) beside.basket.push_back(query.item);
  const uint32_t type = query.purchase_type.empty() ? 0 : ShortHashOf(query.purchase_type);
  const ListContext context = state.ContextAt(query.placement);
  Listing listing(context, beside, {query.kind, state.FindPurchaseType(type)}, cancellation);
  OTEG_RETURN_IF_ERROR(listing.Open(0));
  OTEG_ASSIGN_OR_RETURN(ListPage page, listing.Make(CountOf(beside, context.stored)));
  return Similars{.items = std::move(page.items),
                  .unknown_item = listing.is_baseless(),
                  .next_page_token = std::move(page.next_page_token),
                  .list_id = state.NewListId(listing, type),
                  .capped = page.capped};
}

}  // namespace oteg
