// The questions that a model takes, and its answers.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/time/time.h"
#include "oteg/id.h"
#include "oteg/rules.h"

namespace oteg {

// A slice: missing (only when d = 1), a 0-based index, a context label, or a time.
using Slice = std::variant<std::monostate, int64_t, std::string, absl::Time>;

struct Cell {
  Id user;
  Id item;
  Slice slice;
};

// A place in a sender's stream of events, such as a file or a queue.
struct Bookmark {
  std::string name;
  int64_t position = 0;
};

// Feedback on one cell. Exactly one of `gradient` and `value` is set, except that a ranking model
// takes no gradient, and takes an event with no value as a click.
struct Event {
  Cell cell;
  // Of the caller's loss, at the prediction. Under logistic loss, with respect to the logit.
  std::optional<double> gradient;
  // What was observed. To a ranking model, above 0 is an engagement of that weight, 0 is an item
  // shown and passed over, and below 0 is a dislike.
  std::optional<double> value;
  // The prediction that a late gradient was taken at.
  std::optional<double> served;
  // If not empty, a repeat of this event is answered without being learnt again.
  std::string request_id;

  // A ranking model learns from these three. Any model with a clock takes a missing slice from
  // `time`, and otherwise a value model ignores them.
  std::optional<absl::Time> time;  // When it happened; the model's present by default.
  std::string type;                // What kind of event it was, such as "buy".
  std::vector<std::string> tags;   // Its context, such as "device:mobile".

  // The list in which the item was clicked. It is no click if `value` is 0 or less.
  std::string list_id;
  std::optional<double> amount;  // The money that was paid, or if negative, refunded.
  // The model's bookmark of this name moves forward to here as the event is learnt.
  std::optional<Bookmark> bookmark;
};

// What a model has learnt of a sender's events.
struct SenderProgress {
  int64_t position = 0;               // The bookmark's; zero if the model has none of that name.
  std::vector<int32_t> known_places;  // Among the request ids, of those that it remembers.
};

struct Interval {
  double low = 0;
  double high = 0;
};

struct Prediction {
  double value = 0;
  // No feedback has named this user, or this item, so the tensor adds nothing to the value.
  bool unknown_user = false;
  bool unknown_item = false;
  // On request: where the value will probably lie. Under logistic loss, where its probability does.
  std::optional<Interval> interval;
};

struct FeedbackResult {
  double prediction = 0;  // Before learning.
  int64_t step = 0;       // Events learnt, this one included.
  bool duplicate = false;
};

// How a list was asked for. Registry::RouteFor fills it in, and the list's id carries it.
struct ListOrigin {
  uint32_t name = 0;  // Hashes of the name that was asked, and of the model that answers.
  uint32_t model = 0;
  bool best_sellers = false;  // For a ranking model: list the most popular items.
  uint64_t experiment = 0;    // When it started, in Unix microseconds; zero for none.
  uint32_t salt = 0;
  uint64_t bucket = 0;
};

struct RecommendQuery {
  Id user;
  Slice slice;
  int64_t count = 10;          // With a placement, zero stands for its stored count.
  std::vector<Id> candidates;  // Empty means every item.
  std::vector<Id> excluded;

  // For a ranking model, where `user` may be missing: items just seen, oldest first. They are taken
  // as the end of the user's history, but are not learnt.
  std::vector<Id> recent;
  bool exclude_seen = false;  // Leaves out the user's history, and `recent`.
  bool explain = false;       // For a ranking model: gives each item its reasons.

  TagFilter filter;
  std::string page_token;  // The next_page_token of the page before, for the same query.
  // The share of the first page's places, from 0 to 1, that goes to items seldom shown.
  double explore = 0;
  uint64_t explore_seed = 0;
  // What expiry times are compared with: the present by default. A server uses its own clock.
  std::optional<absl::Time> now;

  // As in Event. With no time, the list is for `now` if the model is fed live, and else for the
  // model's present. Items that expire by `time` are left out too.
  std::optional<absl::Time> time;
  std::vector<std::string> tags;

  // Where the list will stand, such as "home". With one, the list has an id to report it by, and a
  // ranking model orders it by what is clicked there.
  std::string placement;
  ListOrigin origin;

  // For a ranking model: items in no order, such as a cart's. They are taken to follow `recent`,
  // and are left out of the list.
  std::vector<Id> basket;
  ListRules rules;  // They add to the placement's.
  bool with_titles = false;
};

// The values equal those on the wire.
enum class SimilarKind : uint8_t {
  kRelated = 0,         // What the same users take.
  kBoughtTogether = 1,  // What is bought in the same visit.
  kAlternatives = 2,    // What is taken in its place.
};

struct SimilarQuery {
  Id item;  // May be missing if there is a basket.
  int64_t count = 10;
  // These mean what they do in RecommendQuery.
  std::vector<Id> candidates;
  std::vector<Id> excluded;
  TagFilter filter;
  std::string page_token;
  std::optional<absl::Time> now;
  Id user;  // May be missing. Their dislikes are left out, and a placement allows for them.
  std::optional<absl::Time> time;
  std::string placement;
  ListOrigin origin;
  std::vector<Id> basket;  // More items to compare with, in no order.
  ListRules rules;
  bool with_titles = false;

  SimilarKind kind = SimilarKind::kRelated;  // The others need a ranking model.
  // The type of event that is a purchase. By default "buy" or "purchase", or any if the model has
  // neither.
  std::string purchase_type;
};

// Why an item was recommended.
struct Reasons {
  std::vector<Id> led_by;   // Up to three recent items that others took with it, strongest first.
  bool trending = false;    // It is popular at present.
  bool in_history = false;  // The user has engaged with it before.
  std::vector<std::string> tags;   // Up to three that it shares with recent items, strongest first.
  bool filler = false;             // No other reason holds: it was the best of what was left.
  std::vector<std::string> words;  // As `tags`, for the words of its title.

  // These are given even if the query did not ask to explain.
  bool pinned = false;
  std::optional<double> boost;   // The product of its boosts, unless that is 1.
  bool replaces_capped = false;  // It has its place because a cap held a better item back.
};

struct ScoredItem {
  Id item;
  double value = 0;
  bool unknown_item = false;
  std::optional<Reasons> reasons;
  bool explored = false;   // It was drawn at random from those seldom shown.
  double probability = 0;  // If so, the chance that it had of being on this page.
  std::string title;       // On request.
};

struct Recommendation {
  // Best first, and equal values in order of id; pinned and explored items stand among them.
  std::vector<ScoredItem> items;
  bool unknown_user = false;
  std::string next_page_token;  // Empty on the last page.
  std::string list_id;          // Empty unless the query had a placement.
  std::string model;            // The one that answered, if that was on a server.
  bool capped = false;          // The page is short, since caps held the other items back.
  bool best_sellers = false;    // The user's arm is that model's list of best-sellers.
};

struct Similars {
  std::vector<ScoredItem> items;  // The most similar first.
  bool unknown_item = false;      // The model knows nothing to compare by, so there are none.
  std::string next_page_token;
  std::string list_id;
  std::string model;
  bool capped = false;
  bool best_sellers = false;
};

}  // namespace oteg
