// On the last fifth of a real log: how well baskets are completed, and audiences found.
#include <set>

#include "click_log.h"
#include "measure.h"

namespace oteg {
namespace {

constexpr size_t kItemsGiven = 3;
constexpr size_t kAudiences = 100;
constexpr size_t kAudienceSize = 50;

// Given a few items of a visit at random, the share of a top 10 that is among the rest.
void ReportBaskets(const Model& model, std::span<const Event> later) {
  std::map<std::pair<Id, int64_t>, std::set<Id>> visits;
  for (const Event& event : later)
    visits[{event.cell.user, absl::ToUnixSeconds(*event.time) / 3600}].insert(event.cell.item);
  Random random(1);
  std::map<std::string, double> hits;
  double lists = 0;
  for (const auto& [visit, items] : visits) {
    if (items.size() <= kItemsGiven || lists == 2000) continue;
    std::vector<Id> given(items.begin(), items.end());
    while (given.size() > kItemsGiven) given.erase(given.begin() + random.Below(std::ssize(given)));
    const auto score = [&, &items = items](const char* name, const auto& list) {
      for (const ScoredItem& each : list.items) hits[name] += items.contains(each.item) ? 0.1 : 0;
    };
    score("as recent", Must(model.Recommend({.recent = given, .exclude_seen = true})));
    score("as a basket", Must(model.Recommend({.basket = given})));
    score("related", Must(model.SimilarItems({.basket = given})));
    score("bought together",
          Must(model.SimilarItems({.basket = given, .kind = SimilarKind::kBoughtTogether})));
    score("trending", Must(model.Recommend({.excluded = given})));
    ++lists;
  }
  for (const auto& [name, sum] : hits) fmt::print("  {} {:.3f}", name, sum / lists);
}

// For items drawn from the later events, the share of an audience that goes on to take the item for
// the first time. The baseline is the users with the most events in the fifth before.
void ReportAudiences(const Model& model, std::span<const Event> earlier,
                     std::span<const Event> later) {
  std::map<Id, std::set<Id>> takers;
  for (const Event& event : later) takers[event.cell.item].insert(event.cell.user);
  std::map<Id, double> activity;
  for (const Event& event : earlier.last(later.size())) ++activity[event.cell.user];
  Random random(1);
  std::array<double, 2> hits{};
  for (size_t audiences = 0; audiences < kAudiences;) {
    const Id& item = later[random.Below(std::ssize(later))].cell.item;
    if (!model.GetItem(item).ok()) continue;
    std::vector<ScoredUser> users;
    std::string token;
    do {
      const Page<ScoredUser> page =
          Must(model.ScoreUsers({.item = item, .exclude_seen = true}, token));
      users.insert(users.end(), page.entries.begin(), page.entries.end());
      token = page.next_page_token;
    } while (!token.empty());
    for (double& sum : hits) {
      std::ranges::stable_sort(users, std::greater(), &ScoredUser::value);
      for (size_t at = 0; at < std::min(kAudienceSize, users.size()); ++at)
        sum += takers[item].contains(users[at].user) ? 1 : 0;
      std::ranges::sort(users, {}, &ScoredUser::user);
      for (ScoredUser& user : users) user.value = activity[user.user];
    }
    ++audiences;
  }
  fmt::print("  audience {:.4f}, the most active {:.4f}\n", hits[0] / (kAudiences * kAudienceSize),
             hits[1] / (kAudiences * kAudienceSize));
}

}  // namespace

void BenchBaskets(std::span<const std::string> words) {
  for (const std::string& path : words) {
    ClickLog log(path.substr(0, path.rfind(".csv")));
    Model model = Must(Model::Create({.ids = IdKind::kIndex, .loss = Loss::kRanking}));
    const std::span<const Event> earlier = std::span(log.events).first(log.events.size() * 4 / 5);
    const std::span<const Event> later = std::span(log.events).subspan(earlier.size());
    for (const Event& event : earlier) {
      log.DescribeUser(event, model);
      log.DescribeItem(event, model);
      Must(model.Learn(event));
    }
    fmt::print("{}:", path.substr(path.rfind('/') + 1));
    ReportBaskets(model, later);
    ReportAudiences(model, earlier, later);
  }
}

}  // namespace oteg
