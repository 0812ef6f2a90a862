// Reports, clicks and purchases: each counts once, in whatever order they come.
#include <map>
#include <set>

#include "oteg/limits.h"
#include "support/lists.h"

namespace oteg {
namespace {

Model WithItems(ModelConfig config, int64_t count = 30) {
  config.ids = IdKind::kIndex;
  Model model = Must(Model::Create(config));
  for (int64_t item = 0; item < count; ++item)
    Must(model.Learn(Event{.cell = {0, item}, .value = 1}));
  return model;
}

const ModelConfig kRanks = {.loss = Loss::kRanking};

class Lists : public testing::TestWithParam<Loss> {};
INSTANTIATE_TEST_SUITE_P(, Lists, testing::Values(Loss::kRanking, Loss::kSquared));

// What the results should be, worked out from whole lists rather than from a stream.
struct PlainPeriod {
  std::array<int64_t, 5> counts{};  // Lists, impressions, clicks, unreported clicks and purchases.
  double amount = 0;
  std::map<size_t, int64_t> clicks_by_place;
  std::set<Id> items;
};

void ExpectSame(const PeriodResults& found, const PlainPeriod& plain) {
  const auto& [lists, impressions, clicks, unreported, purchases, amount] = found.outcomes;
  EXPECT_EQ((std::array{lists, impressions, clicks, unreported, purchases}), plain.counts);
  EXPECT_EQ(amount, plain.amount);
  EXPECT_EQ(found.items_shown, plain.items.size());
  for (const auto& [place, count] : plain.clicks_by_place)
    EXPECT_EQ(found.places.at(place).clicks, count);
}

TEST_P(Lists, ResultsEqualAPlainTallyInAnyOrderAndAcrossSnapshots) {
  Model model = WithItems({.loss = GetParam()});
  Random random(1);
  std::map<std::tuple<std::string, bool, absl::Time>, PlainPeriod> plain;
  std::multimap<double, std::variant<ListReport, Event>> calls;
  for (int number = 0; number < 600; ++number) {
    const std::string placement = random.Below(2) == 0 ? "home" : "cart";
    const absl::Time time = kSomeDay + absl::Minutes(7 * number);
    ListReport report = ListAt(model, placement, {.user = 1 + number, .count = 25, .time = time});
    std::rotate(report.items.begin(), report.items.begin() + random.Below(25), report.items.end());
    const bool is_reported = random.Uniform() < 0.8;
    const size_t shown = is_reported ? 1 + random.Below(25) : 0;
    PlainPeriod more = {{is_reported ? 1 : 0, static_cast<int64_t>(shown)}};
    const auto send = [&](const auto& call, double delay) {
      for (int64_t times = 1 + random.Below(2); times > 0; --times)
        calls.emplace(number + delay + random.Uniform(0, 40), call);
    };
    for (size_t place = 0; place < 25; ++place) {
      if (random.Uniform() > 0.1) continue;
      Event click = ClickIn(report, place);
      click.value = 1;
      send(click, 0);
      ++more.counts[place < shown ? 2 : 3];
      if (place < shown) ++more.clicks_by_place[std::min(place, kReportedPlaces - 1)];
      const int64_t days = random.Below(10);
      const double amount = 0.25 * static_cast<double>(random.Below(40) - 5);
      send(Event{.cell = click.cell,
                 .value = 5,
                 .request_id = fmt::format("{}/{}", number, place),
                 .time = time + absl::Hours(24 * days),
                 .amount = amount},
           40);
      more.counts[4] += days <= 7 && amount > 0 ? 1 : 0;
      more.amount += days <= 7 && amount > 0 ? amount : 0;  // No purchase precedes a refund.
    }
    report.items.resize(shown);
    if (is_reported) send(report, 0);
    for (const bool by_hour : {false, true}) {
      PlainPeriod& period =
          plain[{placement, by_hour,
                 kSomeDay + absl::Floor(time - kSomeDay, absl::Hours(by_hour ? 1 : 24))}];
      for (size_t at = 0; at < more.counts.size(); ++at) period.counts[at] += more.counts[at];
      period.amount += more.amount;
      for (const auto& [place, count] : more.clicks_by_place)
        period.clicks_by_place[place] += count;
      period.items.insert(report.items.begin(), report.items.end());
    }
  }
  Model reloaded = CopyOf(model);
  for (const auto& [when, call] : calls) {
    for (Model* each : {&model, &reloaded}) {
      call.index() == 0 ? Show(*each, std::get<0>(call))
                        : void(Must(each->Learn(std::get<1>(call))));
    }
    if (random.Below(300) == 0) reloaded = CopyOf(reloaded);
  }
  EXPECT_EQ(Fingerprint(reloaded), Fingerprint(model));
  size_t periods = 0;
  for (const bool by_hour : {false, true}) {
    for (const PlacementResults& results : Must(model.GetResults({.by_hour = by_hour}))) {
      for (const PeriodResults& period : results.periods)
        ExpectSame(period, plain.at({results.placement, by_hour, period.start_time}));
      periods += results.periods.size();
      EXPECT_EQ(results.total.catalog_share, static_cast<double>(results.total.items_shown) / 30);
    }
  }
  EXPECT_EQ(periods, std::ranges::count_if(plain, [](auto& each) {
              return each.second.counts != PlainPeriod().counts;
            }));
}

TEST_P(Lists, ABadReportOrClickIsRefusedByNameAndChangesNothing) {
  Model model = WithItems({.loss = GetParam()});
  const uint64_t before = Fingerprint(model);
  const ListReport good = ListAt(model, "home", {1});
  std::vector<std::pair<ListReport, std::string>> cases = {
      {{"", 1, {2}}, "reports[1].list_id is missing"},
      {{"no such list", 1, {2}}, "is malformed"},
      {{good.list_id.substr(0, 20), 1, {2}}, "is malformed"},
      {{good.list_id, 2, {2}}, "another user"},
      {{good.list_id, {}, {2}}, "another user"},
      {{good.list_id, 1, {}}, "items has 0"},
      {{good.list_id, 1, std::vector<Id>(kMaxReportedItems + 1, 2)}, "items has 1001"},
      {{good.list_id, 1, {"tea"}}, "items[0].item"},
      {{good.list_id, 1, {2}, absl::InfiniteFuture()}, "time"}};
  for (size_t at = 0; at + 1 < good.list_id.size(); ++at) {
    cases.emplace_back(good, "is malformed");
    char& letter = cases.back().first.list_id[at];
    letter = letter == 'x' ? 'y' : 'x';
  }
  for (const auto& [bad, text] : cases)
    EXPECT_TRUE(Fails(model.ReportLists(std::array{good, bad}), kInvalid, text));
  EXPECT_TRUE(Fails(model.Learn(Event{.cell = {2, 2}, .value = 1, .list_id = good.list_id}),
                    kInvalid, "another user"));
  EXPECT_TRUE(Fails(model.Learn(Event{.cell = {1, 2}, .value = 1, .list_id = "x"}), kInvalid,
                    "event.list_id"));
  EXPECT_TRUE(Fails(model.Learn(Event{.cell = {1, 2}, .value = 1, .amount = NAN}), kInvalid,
                    "event.amount"));
  EXPECT_TRUE(Fails(model.Recommend({.user = 1, .placement = "home page"}), kInvalid, "placement"));
  EXPECT_EQ(Must(model.Recommend({1})).list_id, "");
  EXPECT_EQ(Fingerprint(model), before);
  EXPECT_EQ(Must(model.ReportLists(std::array{good, good})), (std::vector{false, true}));
}

TEST(Reports, AtEveryLimitAreAccountedForAndAFullModelLosesNoEvent) {
  Model model = WithItems(kRanks, 1500);
  RecommendQuery query = {
      .count = kMaxReportedItems, .recent = std::vector<Id>(kMaxRecentItems, 3), .time = kSomeDay};
  while (query.tags.size() < kMaxContextTags)
    query.tags.push_back(fmt::format("{:.<128}", query.tags.size()));
  for (int64_t number = 0; std::cmp_less(number, kMaxPlacements); ++number) {
    query.user = number;
    query.recent.back() = number;
    query.origin = {1, 2, false, static_cast<uint64_t>(number + 1) << 50, 3, 9999};
    const std::array reports = {ListAt(model, fmt::format("{:x<128}", number), query)};
    int64_t before = model.MemoryBytes();
    const MemoryEstimate growth = Must(model.CheckReports(reports)).value_or(MemoryEstimate());
    Must(model.ReportLists(reports));
    EXPECT_LE(model.MemoryBytes() - before, growth.bytes) << number;

    std::vector<Event> clicks;
    for (size_t place = 0; place < 1000; place += 20) clicks.push_back(ClickIn(reports[0], place));
    before = model.MemoryBytes();
    const uint64_t expected = Must(model.Prepare(clicks)).added_bytes;
    Must(model.Learn(clicks));
    EXPECT_LE(model.MemoryBytes() - before, expected) << number;
  }
  EXPECT_EQ(Must(CopyOf(model).GetResults()).back().total.places.back().clicks, 49);
  const ListReport one_more = ListAt(model, "another", {1});
  EXPECT_TRUE(Fails(model.ReportLists({&one_more, 1}), Code::kResourceExhausted, "\"another\""));
  Must(model.Learn(ClickIn(one_more, 0)));
}

TEST(Reports, AndClicksThatNeverMeetTakeBoundedMemory) {
  Model model = WithItems({.loss = Loss::kRanking, .request_window = 200, .max_users = 50});
  int64_t number = 0;
  const auto send = [&](int count) {
    for (; count > 0; --count) {
      const ListReport report =
          ListAt(model, "home", {.user = ++number, .time = kSomeDay + absl::Hours(number * 12)});
      number % 2 == 0 ? Show(model, report) : void(Must(model.Learn(ClickIn(report, 0))));
    }
    return static_cast<double>(model.MemoryBytes());
  };
  const double full = send(1500);
  EXPECT_LT(send(1500), 1.01 * full);
  EXPECT_EQ(ResultsAt(model, "home").periods.size(), kKeptDays);
}

TEST(Reports, ALaterPageKeepsItsPlacesAndAListWithNoUserTakesAnyones) {
  Model model = WithItems(kRanks);
  RecommendQuery query = {.count = 4, .placement = "home"};
  query.page_token = Must(model.Recommend(query)).next_page_token;
  ListReport report = ReportOf(Must(model.Recommend(query)));
  Show(model, report);
  report.user = 5;
  Must(model.Learn(ClickIn(report, 1)));
  const std::vector<PlaceOutcomes> places = ResultsAt(model, "home").total.places;
  EXPECT_TRUE(places.size() == 8 && places[3].impressions == 0 && places[5].clicks == 1);
}

TEST(Reports, BringBackNoForgottenItemAndAForgottenUserLeavesNothing) {
  Model model = WithItems(kRanks, 12);
  const ListReport first = ListAt(model, "home", {.user = 1, .recent = {0}});
  const ListReport second = ListAt(model, "home", {.user = 1, .recent = {first.items[0]}});
  Show(model, first);
  Must(model.Learn(ClickIn(first, 1)));
  Must(model.ForgetItem(first.items[0]));
  Show(model, second);
  Must(model.EditItems(std::array{ItemEdit{.id = first.items[0], .remove_labels = {"in stock"}}}));
  EXPECT_TRUE(Fails(model.GetItem(first.items[0]), Code::kNotFound, ""));
  for (int more = 0; more < 40; ++more) Show(model, ListAt(model, "home", {1}));

  const ListReport queued = ListAt(model, "home", {0});
  Must(model.ForgetUser(0));
  Show(model, queued);
  EXPECT_FALSE(Must(model.Knows(0)));

  Must(model.ForgetUser(1));
  Must(model.Learn(Event{.cell = {2, first.items[1]}, .amount = 5}));
  EXPECT_EQ(ResultsAt(CopyOf(model), "home").total.outcomes.purchases, 0);
  EXPECT_EQ(Must(model.GetUser(2)).history.entries.size(), 1);
}

}  // namespace
}  // namespace oteg
