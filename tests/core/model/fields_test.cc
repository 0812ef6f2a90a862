// Times, types, tags, titles and numbers: their limits, and all that other fields have.
#include "oteg/limits.h"
#include "support/ranking.h"

namespace oteg {
namespace {

using Labels = std::vector<std::string>;

Labels LongLabels(size_t count, std::string_view start = "") {
  Labels labels;
  while (labels.size() < count)
    labels.push_back(fmt::format("{:.<128}", fmt::format("{}{}", start, labels.size())));
  return labels;
}

Event InContext(int64_t item = 1) {
  return {.cell = {1, item},
          .value = 1,
          .request_id = "r",
          .time = kSomeDay,
          .type = "buy",
          .tags = {"a", "b"}};
}

TEST(EventFields, AreRefusedBeyondTheirLimitsAndNothingIsLearnt) {
  Model model = NewRanking();
  const uint64_t before = Fingerprint(model);
  for (const auto& [bad, text] : std::vector<std::pair<Event, std::string>>{
           {{.time = kEarliestEventTime - absl::Seconds(1)}, "events[1].time = 1899"},
           {{.time = absl::InfiniteFuture()}, "events[1].time: must be a valid time"},
           {{.type = std::string(kMaxTagBytes + 1, 't')}, "events[1].type"},
           {{.type = "\xFF"}, "UTF-8"},
           {{.tags = {"a", ""}}, "events[1].tags[1]"},
           {{.tags = LongLabels(kMaxContextTags + 1)}, "at most 32"}}) {
    std::vector<Event> events = {InContext(), bad};
    events[1].cell = {2, 2};
    EXPECT_TRUE(Fails(model.Learn(events), kInvalid, text));
  }
  EXPECT_TRUE(Fails(model.Recommend({.tags = LongLabels(33)}), kInvalid, "tags has 33"));
  EXPECT_TRUE(Fails(model.Recommend({.time = absl::InfinitePast()}), kInvalid, "time"));
  EXPECT_TRUE(Fails(model.SetUsers(std::array{User{1}, User{.id = 2, .tags = LongLabels(33)}}),
                    kInvalid, "users[1].tags has 33"));
  for (const auto& [bad, text] : std::vector<std::pair<Item, std::string>>{
           {{.id = 1, .title = std::string(kMaxTitleBytes + 1, 't')}, "title"},
           {{.id = 1, .numbers = {{"price", NAN}}}, "numbers[\"price\"]"},
           {{.id = 1, .numbers = {{"", 1}}}, "numbers has a name"}}) {
    EXPECT_TRUE(Fails(model.SetItems(std::array{Item{0}, bad}), kInvalid, text));
  }
  EXPECT_EQ(Fingerprint(model), before);
}

TEST(EventFields, AllAtTheirLimitsAreKeptAndAccountedFor) {
  Model model = NewRanking();
  const auto expect_within = [&](uint64_t expected, const auto& change) {
    const int64_t before = model.MemoryBytes();
    change();
    EXPECT_LE(model.MemoryBytes() - before, static_cast<int64_t>(expected));
  };
  const Labels types = LongLabels(kMaxEventTypes);
  for (int64_t round = 0; round < 300; ++round) {
    const std::string own = fmt::format("{}:", round);
    const std::array users = {User{.id = round % 20, .tags = LongLabels(kMaxContextTags, own)}};
    expect_within(Must(model.CheckUsers(users)).bytes, [&] { Must(model.SetUsers(users)); });

    std::array items = {Item{round % 50, LongLabels(kMaxTags, own)}};
    while (items[0].title.size() < kMaxTitleBytes)
      items[0].title += fmt::format("w{:03}{:03} ", round, items[0].title.size() / 8);
    for (const std::string& name : LongLabels(kMaxNumbers))
      items[0].numbers[name] = round % 2 == 0 ? kMaxMagnitude : -kMaxMagnitude;
    expect_within(Must(model.CheckItems(items)).bytes, [&] { Must(model.SetItems(items)); });

    std::array events = {Event{.cell = {round % 20, round % 47},
                               .time = round == 0 ? kEarliestEventTime : kSomeDay,
                               .type = types[round % types.size()],
                               .tags = LongLabels(kMaxContextTags, "event" + own)}};
    expect_within(Must(model.Prepare(events)).added_bytes, [&] { Must(model.Learn(events)); });
  }
  const RecommendQuery query = {.user = 19, .explain = true, .tags = LongLabels(32, "event299:")};
  EXPECT_EQ(ListOf(model, query).size(), 10);
  EXPECT_EQ(ListOf(CopyOf(model), query), ListOf(model, query));
  EXPECT_EQ(Must(CopyOf(model).GetUser(19)).user.tags, LongLabels(32, "299:"));
  EXPECT_EQ(Must(CopyOf(model).GetItem(49)).title.size(), kMaxTitleBytes);

  EXPECT_TRUE(Fails(model.Learn(InContext()), Code::kResourceExhausted, "its 32 types"));
  EXPECT_TRUE(Fails(model.SetItems(std::array{Item{.id = 1, .numbers = {{"price", 1}}}}),
                    Code::kResourceExhausted, "price"));
}

TEST(EventFields, TagsThatNeverComeAgainTakeBoundedMemory) {
  Model model = NewRanking({.history_length = 5});
  const auto send = [&](int64_t count) {
    for (const int64_t end = model.step() + count; model.step() < end;) {
      Must(model.Learn(Event{.cell = {model.step() % 100, model.step() % 31},
                             .tags = LongLabels(4, fmt::format("session:{}:", model.step()))}));
    }
    return static_cast<double>(model.MemoryBytes());
  };
  const double full = send(4000);
  EXPECT_LT(send(4000), 1.01 * full);
}

TEST(EventFields, ArePartOfWhatARequestIdStandsFor) {
  Model model = NewRanking();
  Must(model.Learn(InContext()));
  std::array others = {InContext(), InContext(), InContext(), InContext()};
  others[0].time.reset();
  others[1].type = "view";
  others[2].tags.pop_back();
  others[3].tags = {"b", "a"};
  for (const Event& other : std::span(others).first(3))
    EXPECT_TRUE(Fails(model.Learn(other), Code::kAlreadyExists, "different event"));
  EXPECT_TRUE(Must(model.Learn(others[3])).duplicate);
}

TEST(EventFields, AreShownInAHistoryAndForgottenWithIt) {
  Model model = NewRanking();
  Must(model.SetUsers(std::array{User{.id = 1, .tags = {"plan:secret", "plan:secret"}}}));
  Must(model.Learn(InContext()));
  Must(model.Learn(Event{.cell = {1, 1}, .time = kSomeDay + absl::Hours(1), .type = "return"}));
  Must(model.Learn(Event{.cell = {1, 1}, .time = kSomeDay - absl::Hours(9), .type = "view"}));
  Click(model, 1, 2, -1);
  const UserDetails details = Must(model.GetUser(1));
  EXPECT_EQ(details.user.tags, Labels{"plan:secret"});
  const std::vector<HistoryEntry>& history = details.history.entries;
  EXPECT_EQ(history.at(0).time, kSomeDay + absl::Hours(1));
  EXPECT_EQ(history.at(0).types, (Labels{"return", "buy", "view"}));
  EXPECT_TRUE(!history.at(1).time && history.at(1).types.empty());

  EXPECT_NE(EncodeSnapshot(model).find("secret"), std::string::npos);
  Must(model.ForgetUser(1));
  EXPECT_EQ(EncodeSnapshot(model).find("secret"), std::string::npos);
  Click(model, 3, 1);
  EXPECT_TRUE(Must(model.GetUser(3)).user.tags.empty());
}

TEST(EventFields, AValueModelIgnoresThemButForItsClock) {
  const ModelConfig config = {.d = 24, .ids = IdKind::kIndex, .clock = Clock{absl::Hours(24)}};
  Model told = Must(Model::Create(config));
  Model plain = Must(Model::Create(config));
  Event event = InContext();
  event.time = absl::Now() + absl::Hours(24 * 400);
  Must(told.SetUsers(std::array{User{.id = 5, .tags = {"a"}}}));
  Must(told.Learn(event));
  Must(plain.Learn(Event{.cell = {1, 1, *event.time}, .value = 1, .request_id = "r"}));
  EXPECT_EQ(Fingerprint(told), Fingerprint(plain));
  EXPECT_EQ(Must(told.Recommend({.user = 1, .time = event.time, .tags = {"a"}})).items[0].value,
            Must(plain.Predict({1, 1, *event.time})).value);
}

TEST(ItemFields, ACallerThatKnowsNoTitlesKeepsThemWhenItChangesOneField) {
  Model model = NewRanking();
  Must(model.SetItems(std::array{Item{.id = 1, .title = "Tea", .numbers = {{"price", 4.5}}}}));
  Must(model.SetItems(std::array{Item{.id = 1, .hidden = true}}, {false, true, false}));
  const Item item = Must(model.GetItem(1));
  EXPECT_TRUE(item.hidden && item.title == "Tea" && item.numbers.at("price") == 4.5);
  Must(model.SetItems(std::array{Item{.id = 1, .title = "Green tea"}}));
  EXPECT_TRUE(Must(model.GetItem(1)).numbers.empty());
  EXPECT_TRUE(ListOf(model, {.filter = {.any = {"green", "tea", "Green tea"}}}).empty());
}

}  // namespace
}  // namespace oteg
