// What a placement adds to the cost of a list, and what it takes to learn from one.
#include "measure.h"

namespace oteg {
namespace {

constexpr Shape kShop = {20'000, 20'000, 1};
constexpr int kListsInRound = 200;

class BusyShop {
 public:
  BusyShop() {
    for (int round = 0; round < 4; ++round) Must(model_.Learn(clicks_.Next(100'000)));
    for (int round = 0; round < 75; ++round) {
      for (const bool on_product : {false, true}) {
        TimeLists(on_product, true);
        TimeReports();
      }
    }
    for (const PlacementResults& results : model_.GetStatistics().placements) {
      if (results.ordering != Ordering::kClickModel)
        throw std::runtime_error("a click model is not in charge");
    }
  }

  // Seconds a list. Those with a placement are kept for TimeReports.
  double TimeLists(bool on_product, bool placed) {
    std::vector<Event> visits = clicks_.Next(kListsInRound);
    return SecondsOf([&] {
             for (const Event& visit : visits) {
               RecommendQuery query = {.user = visit.cell.user, .exclude_seen = true};
               if (on_product) query.recent = {visit.cell.item};
               if (placed) query.placement = on_product ? "product" : "home";
               const Recommendation list = Must(model_.Recommend(query));
               if (placed) reports_.push_back(ReportOf(list, query.user));
             }
           }) /
           kListsInRound;
  }

  // Seconds a report. People click one item in five much more than the others.
  double TimeReports() {
    double seconds = 0;
    const size_t count = reports_.size();
    for (const ListReport& report : std::exchange(reports_, {})) {
      seconds += SecondsOf([&] { Must(model_.ReportLists({&report, 1})); });
      for (const Id& item : report.items) {
        if (random_.Uniform() < (std::get<int64_t>(item) % 5 == 0 ? 0.1 : 0.02))
          Must(model_.Learn(Event{.cell = {report.user, item}, .list_id = report.list_id}));
      }
    }
    return seconds / static_cast<double>(count);
  }

 private:
  Model model_ = Must(Model::Create({.ids = IdKind::kIndex, .loss = Loss::kRanking}));
  ClickStream clicks_{kShop, 1};
  Random random_{2};
  std::vector<ListReport> reports_;
};

}  // namespace

void BenchPlacements() {
  BusyShop shop;
  for (const bool on_product : {false, true}) {
    const std::string page = on_product ? "a product's page" : "the home page";
    const auto compare = [&](const std::string& work, Pair seconds, double most) {
      Report(work, TimeText(seconds.ours), TimeText(seconds.baseline),
             seconds.ours / seconds.baseline, AtMost(most));
    };
    const auto placed = [&] { return shop.TimeLists(on_product, true); };
    compare(page + " / with no placement",
            Alternate(11, placed, [&] { return shop.TimeLists(on_product, false); }), 2);
    compare("learning its report / making it",
            Alternate(
                11, [&] { return placed(), shop.TimeReports(); }, placed),
            1);
  }
}

}  // namespace oteg
