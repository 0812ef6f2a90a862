#pragma once

#include <span>
#include <string>
#include <vector>

#include "learner/learner.h"
#include "model/cap_counter.h"
#include "model/list_cursor.h"
#include "results/list_ledger.h"

namespace oteg {

// What a list reads of its model.
struct ListContext {
  Axes axes;
  const Learner& learner;
  const ListLedger& lists;
  std::span<const std::string> types;
  const PlacementRules& stored;  // Empty if the query's placement has none.
  int64_t step;
};

struct ListPage {
  std::vector<ScoredItem> items;
  std::string next_page_token;
  bool capped = false;
};

// One page of a ranked list, in the making: the rules stage. Its arguments outlive it.
//
//   what is eligible -> pins -> boosted scores -> caps -> exploration
class Listing {
 public:
  // The query has been checked. A list of similar items has them as its basket.
  Listing(const ListContext& context, const RecommendQuery& query, const ListSubject& subject,
          const Cancellation& cancellation);

  // Turns ids, filters, exclusions and the page token into a search.
  absl::Status Open(uint32_t slice);
  // It has fewer than `count` places if a reply would otherwise be too large.
  absl::StatusOr<ListPage> Make(size_t count);

  const RecommendQuery& query() const { return query_; }
  const Search& search() const { return search_; }
  const ListCursor& cursor() const { return cursor_; }
  absl::Time clock() const { return clock_; }
  // Of the ids of the search's recent items.
  const std::vector<uint64_t>& recent_hashes() const { return recent_hashes_; }
  // Whether it is of items like some that the model knows nothing of.
  bool is_baseless() const { return search_.subject.similar && search_.recent.empty(); }

 private:
  // An item on the page, and how it came there.
  struct Entry {
    ScoredCandidate candidate;
    int64_t pin_place = 0;  // Zero unless it is pinned.
    bool replaces_capped = false;
    double probability = 0;  // Zero unless it is explored.
  };
  struct Picks {
    std::vector<Entry> entries;
    bool more = false;  // Some eligible items were left.
  };

  void AddRules(const ListRules& rules);
  void Exclude(const Exclusion& exclusion, const Histories& histories);
  void FindRecent();
  void FindNamed();
  std::vector<ScoredCandidate> Best(const Search& search) const;
  void Score(std::span<Entry> entries) const;
  // The best that fit under the caps, best first.
  Picks Pick(size_t places, CapCounter& caps);
  void Explore(size_t places, const CapCounter& caps, Picks& picks) const;
  ListPage MakeWith(size_t count);
  std::vector<ScoredItem> Describe(std::span<const Entry> entries) const;

  const ListContext context_;
  const ItemCatalog& catalog_;
  const RecommendQuery& query_;
  absl::Time clock_;
  int64_t now_;  // What expiry times are compared with.
  ListCursor cursor_;
  Search search_{};
  FlatSet<uint64_t> barred_;  // Hashes of the ids that are excluded, or were on earlier pages.
  std::vector<uint64_t> recent_hashes_;
  std::vector<Id> unseen_;  // Indices that have no slot, if they compete.
  std::vector<Cap> caps_;
  std::vector<Pin> wanted_pins_;
  std::vector<Entry> pins_;  // The eligible ones, in order of place.
};

}  // namespace oteg
