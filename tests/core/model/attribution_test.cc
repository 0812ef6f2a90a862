// Which list gets the credit for money, when events come late, twice or out of order.
#include "support/lists.h"

namespace oteg {
namespace {

class Money : public testing::Test {
 protected:
  void SetUp() override {
    for (int64_t item = 0; item < 12; ++item) Must(model.Learn(Event{.cell = {0, item}}));
  }

  static absl::Time Day(double day) { return kSomeDay + day * absl::Hours(24); }

  // It has item 3 alone.
  ListReport Shown(const std::string& placement, double day) {
    ListReport report = ListAt(model, placement, {.user = 1, .candidates = {3}, .time = Day(day)});
    Show(model, report);
    return report;
  }
  void Click(const ListReport& report) { Must(model.Learn(ClickIn(report, 0))); }
  void Pay(double amount, double day, const std::string& list_id = "") {
    model = CopyOf(model);
    Must(model.Learn(Event{.cell = {1, 3},
                           .value = amount > 0 ? 5 : 0,
                           .time = Day(day),
                           .list_id = list_id,
                           .amount = amount}));
  }
  double At(const std::string& placement) {
    return ResultsAt(model, placement).total.outcomes.amount;
  }

  Model model = Must(Model::Create({.ids = IdKind::kIndex, .loss = Loss::kRanking}));
};

TEST_F(Money, ARefundIsTakenFromItsPurchaseAndFromNoOtherList) {
  Click(Shown("home", 0));
  Pay(100, 1);
  Click(Shown("cart", 30));
  Pay(-40, 31);
  EXPECT_EQ(At("home"), 60);
  EXPECT_EQ(Must(model.ExportUser(1)).recent_events.at(0).amount, 60);
  Pay(-70, 32);
  EXPECT_EQ(At("home"), 0);
  EXPECT_EQ(At("cart"), 0);
}

TEST_F(Money, ARefundOfWhatNoListSoldCostsNoListAnything) {
  Click(Shown("home", 0));
  Pay(10, 1);
  Pay(100, 20);
  Click(Shown("home", 21));
  Pay(-100, 22);
  EXPECT_EQ(At("home"), 10);
}

TEST_F(Money, APurchaseThatNamesAnOldListDoesNotRenewItsClick) {
  const ListReport report = Shown("home", 0);
  Click(report);
  Pay(5, 6, report.list_id);
  Pay(70, 30, report.list_id);
  EXPECT_EQ(At("home"), 5);
}

TEST_F(Money, ALateClickDisplacesNoNewerOne) {
  const ListReport old = Shown("home", 0);
  Click(Shown("cart", 10));
  Click(old);
  Pay(8, 10.5);
  EXPECT_EQ(At("cart"), 8);
}

TEST_F(Money, APurchaseThatOvertakesItsClickIsCreditedOnce) {
  const ListReport before = Shown("home", 0);
  Pay(8, 1);
  Click(Shown("cart", 2));
  Click(before);
  Click(before);
  EXPECT_EQ(At("home"), 8);
  EXPECT_EQ(At("cart"), 0);
}

TEST_F(Money, AListForNextWeekCountsAsShownWhenItWasMade) {
  Click(Shown("home", 0));
  RecommendQuery query = {.user = 2, .time = Day(9)};
  query.now = Day(1);
  ListReport mail = ListAt(model, "mail", query);
  mail.time.reset();
  Show(model, mail);
  Click(mail);
  Must(model.Learn(Event{.cell = {2, mail.items[0]}, .time = Day(1.5), .amount = 3}));
  Must(model.Learn(Event{.cell = {1, 3}, .amount = 4}));
  EXPECT_EQ(ResultsAt(model, "mail").periods.at(0).start_time, Day(1));
  EXPECT_EQ(At("mail"), 3);
  EXPECT_EQ(At("home"), 4);
}

}  // namespace
}  // namespace oteg
