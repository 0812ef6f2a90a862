// The users who are most likely to take an item.
#include "absl/strings/numbers.h"
#include "model/paging.h"
#include "oteg/registry.h"

namespace oteg {

absl::StatusOr<Page<ScoredUser>> Registry::RecommendUsers(const std::string& name,
                                                          const AudienceQuery& query,
                                                          const Cancellation& cancellation) const {
  if (query.count < 1 || std::cmp_greater(query.count, kMaxBatchSize))
    return Invalid("count = {}: must be from 1 to {}", query.count, kMaxBatchSize);
  uint64_t offset = 0;
  if (!query.page_token.empty() && !absl::SimpleAtoi(query.page_token, &offset))
    return BadPageToken(query.page_token);
  if (offset > kMaxBatchSize)
    return Invalid("page_token = {}: no page starts beyond place {}", Quoted(query.page_token),
                   kMaxBatchSize);

  const auto better = [](const ScoredUser& a, const ScoredUser& b) {
    return a.value != b.value ? a.value > b.value : a.user < b.user;
  };
  const size_t end = offset + query.count;
  std::vector<ScoredUser> best;  // A heap, with the worst on top.
  std::string token;
  const auto score_some = [&](const Model& model, uint64_t /*revision*/) -> absl::Status {
    OTEG_ASSIGN_OR_RETURN(Page<ScoredUser> some, model.ScoreUsers(query, token));
    for (ScoredUser& user : some.entries) {
      best.push_back(std::move(user));
      std::ranges::push_heap(best, better);
      if (best.size() <= end + 1) continue;
      std::ranges::pop_heap(best, better);
      best.pop_back();
    }
    token = std::move(some.next_page_token);
    return Poll(cancellation);
  };
  do {
    OTEG_RETURN_IF_ERROR(Read(name, score_some, cancellation));
  } while (!token.empty());
  std::ranges::sort_heap(best, better);

  constexpr size_t kEntryBytes = 20;
  Page<ScoredUser> page;
  size_t at = offset;
  for (size_t bytes = 2 * kMaxKeyBytes; at < std::min(end, best.size()) && bytes < kMaxReplyBytes;
       ++at)
    bytes += kEntryBytes + TextOf(page.entries.emplace_back(std::move(best[at])).user).size();
  if (at < best.size()) page.next_page_token = std::to_string(at);
  return page;
}

}  // namespace oteg
