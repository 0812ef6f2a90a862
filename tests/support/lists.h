// Shorthand for tests that show lists, and click on them.
#pragma once

#include <cmath>
#include <functional>

#include "support/ranking.h"

namespace oteg {

inline void Show(Model& model, const ListReport& report) { Must(model.ReportLists({&report, 1})); }

inline Event ClickIn(const ListReport& report, size_t place) {
  return {.cell = {report.user, report.items.at(place)},
          .time = report.time,
          .list_id = report.list_id};
}

// Asks for a list, and returns its report, which has not been made.
inline ListReport ListAt(const Model& model, const std::string& placement, RecommendQuery query) {
  query.placement = placement;
  ListReport report = ReportOf(Must(model.Recommend(query)), query.user);
  report.time = query.time;
  return report;
}

// Reports the list, and clicks each item with its chance, over its place to the power 0.7. Returns
// the clicks to be expected.
inline double ShowAndClick(Model& model, const ListReport& report, Random& random,
                           const std::function<double(int64_t)>& chance_of) {
  Show(model, report);
  double expected = 0;
  for (size_t place = 0; place < report.items.size(); ++place) {
    const double chance =
        chance_of(std::get<int64_t>(report.items[place])) * std::pow(place + 1, -0.7);
    if (random.Uniform() < chance) Must(model.Learn(ClickIn(report, place)));
    expected += chance;
  }
  return expected;
}

inline PlacementResults ResultsAt(const Model& model, const std::string& placement) {
  return Must(model.GetResults({placement})).at(0);
}

}  // namespace oteg
