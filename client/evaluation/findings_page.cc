// The findings as a web page. All text passes through Escaped.
#include <algorithm>

#include "cli/plot.h"
#include "evaluation/findings.h"

namespace oteg {
namespace {

constexpr std::string_view kPageStart = R"(<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 56rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
.verdict { font-size: 1.2rem; padding: 1rem; background: #eef5fa; border-left: 4px solid #0072b2 }
.wide { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .3rem .8rem .3rem 0; text-align: left; vertical-align: top;
         border-bottom: 1px solid #ddd }
td:not(:last-child) { white-space: nowrap }
body > svg { max-width: 100%; height: auto }
.example { display: grid; grid-template-columns: repeat(auto-fit, minmax(14rem, 1fr)); gap: 0 1rem }
h4 { margin: 0 }
</style>
)";

std::string Element(std::string_view tag, const std::string& text) {
  return fmt::format("<{}>{}</{}>\n", tag, Escaped(text), tag.substr(0, tag.find(' ')));
}

std::string HtmlTable(const TextTable& table) {
  std::string html = "<div class='wide' tabindex='0'><table>\n";
  for (const auto& row : table) {
    html += "<tr>";
    for (const std::string& cell : row)
      html += Element((&row == table.data() || &cell == row.data()) && !cell.empty() ? "th" : "td",
                      cell);
  }
  return html + "</table></div>\n";
}

std::string BarsOf(const Comparison& comparison, Segment segment, const std::string& title) {
  std::vector<Bar> bars;
  for (const Standing& standing : comparison.standings) {
    if (const std::optional<Estimate>& rate = standing.hit_rates[segment])
      bars.push_back({std::string(standing.method.family), rate->value, rate->low, rate->high});
  }
  return bars.empty() ? "" : ToSvg(title, bars);
}

std::string CurvesOf(const Comparison& comparison) {
  Plot plot = {"Hit rate as the log goes on", "events learnt", "hit rate", {}, false};
  for (const Standing& standing : comparison.standings)
    plot.series.push_back({std::string(standing.method.family), standing.curve});
  return ToSvg(plot);
}

std::string HtmlExample(const Findings& findings, const Example& example) {
  const auto column = [&](const std::string& heading, const std::vector<Id>& items, bool marks) {
    std::string html = "<div>" + Element("h4", heading) + "<ol>";
    for (const Id& item : std::span(items).first(std::min(items.size(), kListLength))) {
      const auto title = findings.titles.find(item);
      const std::string name = title == findings.titles.end() || title->second.empty()
                                   ? TextOf(item)
                                   : fmt::format("{} ({})", title->second, TextOf(item));
      const bool is_hit = marks && std::ranges::count(example.taken, item) > 0;
      html += "<li>" + Element(is_hit ? "strong" : "span", is_hit ? name + " ✓" : name);
    }
    return html + "</ol></div>\n";
  };
  const size_t taken = example.taken.size();
  return Element("h3", "User " + TextOf(example.user)) + "<div class='example'>" +
         column("Had last taken", example.before, false) +
         column("oteg listed", example.list, true) +
         column(taken > kListLength ? fmt::format("Then took {}, among them", taken) : "Then took",
                example.taken, false) +
         "</div>\n";
}

}  // namespace

std::string HtmlOf(const Findings& findings) {
  const Comparison& comparison = findings.comparison;
  const std::string title = "oteg on " + findings.source;
  std::string html = std::string(kPageStart) + Element("title", title) + Element("h1", title) +
                     Element("p class='verdict'", comparison.verdict);
  html += Element(
      "p", fmt::format("Each method learnt {} events. The test is of {}. Each baseline is at "
                       "its best setting in hindsight, and oteg is untuned.",
                       findings.events, MethodOf(findings)));
  html += BarsOf(comparison, kAllTakes, "Hit rate, with its 95% interval; higher is better") +
          HtmlTable(OverallTable(comparison));
  html +=
      Element("p",
              "The hit rate is the share of the items taken that were in the list. Precision is "
              "the share of the list that was taken. NDCG also rewards a higher place. Coverage "
              "is the share of the catalogue that was in any list.");
  if (!findings.split) html += CurvesOf(comparison);
  html += Element("h2", "By kind of user and item") + HtmlTable(SegmentTable(comparison));
  html += Element("p",
                  "A new user had taken nothing, and a new item had been taken by fewer than five "
                  "users. A repeat is an item that the user had taken before, and a discovery any "
                  "other.");
  if (comparison.shares[kRepeats] > 0)
    html += BarsOf(comparison, kDiscoveries, "Hit rate on discoveries");
  if (!findings.examples.empty()) html += Element("h2", "The last few lists");
  for (const Example& example : findings.examples) html += HtmlExample(findings, example);
  return html + Element("p",
                        "A log shows what people found under the lists that they had then. Only an "
                        "experiment shows what these lists would change.");
}

}  // namespace oteg
