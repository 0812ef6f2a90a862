#include "evaluation/findings.h"

#include <algorithm>

#include "absl/strings/str_replace.h"

namespace oteg {
namespace {

std::string CellOf(const std::optional<Estimate>& estimate) {
  if (!estimate) return "-";
  const double margin = std::max(estimate->high - estimate->value, estimate->value - estimate->low);
  return fmt::format("{:.3f} ±{:.3f}", estimate->value, margin);
}

Json JsonOfEstimate(const Estimate& estimate) {
  return {{"value", estimate.value}, {"low", estimate.low}, {"high", estimate.high}};
}

std::string KeyOf(std::string_view name) {
  return absl::StrReplaceAll(std::string(name), {{" ", "_"}, {"-", "_"}});
}

std::string Aligned(const TextTable& table) {
  std::vector<size_t> widths(table[0].size());
  for (const auto& row : table) {
    for (size_t at = 0; at < row.size(); ++at) widths[at] = std::max(widths[at], row[at].size());
  }
  std::string text;
  for (const auto& row : table) {
    text += '\n';
    for (size_t at = 0; at < row.size(); ++at)
      text += fmt::format("{:{}}", row[at], at + 1 < row.size() ? widths[at] + 2 : 1);
  }
  return text;
}

}  // namespace

TextTable OverallTable(const Comparison& comparison) {
  TextTable table = {{"", "hit rate", "precision", "NDCG", "coverage", "best setting"}};
  for (const Standing& standing : comparison.standings) {
    table.push_back({std::string(standing.method.family), CellOf(standing.hit_rates[kAllTakes]),
                     CellOf(standing.precision), CellOf(standing.ndcg),
                     fmt::format("{:.1f}%", 100 * standing.coverage),
                     std::string(standing.method.setting)});
  }
  return table;
}

TextTable SegmentTable(const Comparison& comparison) {
  TextTable table = {{"hit rate for"}, {"share of all"}};
  for (const Standing& standing : comparison.standings)
    table.push_back({std::string(standing.method.family)});
  for (size_t segment = kAllTakes + 1; segment < kSegmentCount; ++segment) {
    table[0].emplace_back(kSegmentNames[segment]);
    table[1].push_back(fmt::format("{:.1f}%", 100 * comparison.shares[segment]));
    for (size_t row = 2; const Standing& standing : comparison.standings)
      table[row++].push_back(CellOf(standing.hit_rates[segment]));
  }
  return table;
}

std::string MethodOf(const Findings& findings) {
  const int64_t lists = findings.comparison.lists;
  if (!findings.split) {
    return fmt::format(
        "{} lists of {}, each made before the user's next event or basket was learnt", lists,
        kListLength);
  }
  return fmt::format(
      "{} users' lists of {}, made from what came before {}, against all that they took later",
      lists, kListLength,
      absl::FormatTime("%Y-%m-%d %H:%M:%S UTC", *findings.split, absl::UTCTimeZone()));
}

Json JsonOf(const Findings& findings) {
  const Comparison& comparison = findings.comparison;
  Json json = {{"lists", comparison.lists}, {"verdict", comparison.verdict}};
  for (size_t segment = kAllTakes + 1; segment < kSegmentCount; ++segment)
    json["shares"][KeyOf(kSegmentNames[segment])] = comparison.shares[segment];
  for (const Standing& standing : comparison.standings) {
    Json& entry = json["methods"][KeyOf(standing.method.family)] = {
        {"setting", standing.method.setting},
        {"precision", JsonOfEstimate(standing.precision)},
        {"ndcg", JsonOfEstimate(standing.ndcg)},
        {"coverage", standing.coverage}};
    for (size_t segment = 0; segment < kSegmentCount; ++segment) {
      if (const std::optional<Estimate>& rate = standing.hit_rates[segment])
        entry["hit_rate"][KeyOf(kSegmentNames[segment])] = JsonOfEstimate(*rate);
    }
  }
  return json;
}

std::string Details(const Findings& findings) {
  return fmt::format("tested       {}; ± is a 95% interval\n{}\n{}\n\n{}", MethodOf(findings),
                     Aligned(OverallTable(findings.comparison)),
                     Aligned(SegmentTable(findings.comparison)), findings.comparison.verdict);
}

}  // namespace oteg
