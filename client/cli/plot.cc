#include "cli/plot.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_replace.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr double kLeft = 80;
constexpr double kTop = 45;
constexpr double kWidth = 560;
constexpr double kHeight = 330;
// Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.
constexpr std::array kColours = {"#0072B2", "#E69F00", "#777777", "#009E73",
                                 "#D55E00", "#CC79A7", "#56B4E9", "#000000"};

struct Axis {
  double low;
  double high;
  bool logarithmic = false;

  // From 0 at `low` to 1 at `high`.
  double Place(double value) const {
    if (!logarithmic) return (value - low) / (high - low);
    return std::log(std::max(value, low / 10) / low) / std::log(high / low);
  }

  std::vector<double> Ticks() const {
    std::vector<double> ticks;
    if (logarithmic) {
      const bool sparse = high / low > 1e3;
      for (int power = static_cast<int>(std::floor(std::log10(low))); std::pow(10, power) <= high;
           ++power) {
        for (const double digit : {1, 2, 5}) {
          if (digit == 1 || !sparse) ticks.push_back(digit * std::pow(10, power));
        }
      }
    } else {
      double step = std::pow(10, std::floor(std::log10((high - low) / 4)));
      for (const double factor : {2.0, 2.5, 2.0}) step *= (high - low) / step > 8 ? factor : 1;
      for (int count = 0; count <= 10; ++count)
        ticks.push_back((std::ceil(low / step) + count) * step);
    }
    std::erase_if(ticks, [&](double tick) { return tick < low || tick > high; });
    return ticks;
  }
};

std::pair<Axis, Axis> AxesOf(const Plot& plot) {
  Axis x{0, 1};
  Axis y{INFINITY, 0};
  for (const Series& series : plot.series) {
    for (size_t at = plot.trims_start && series.points.size() > 1 ? 1 : 0;
         at < series.points.size(); ++at) {
      x.high = std::max(x.high, series.points[at].first);
      y = {std::min(y.low, series.points[at].second), std::max(y.high, series.points[at].second)};
    }
  }
  if (!(y.high > 0) || !std::isfinite(y.high)) return {x, {0, 1}};
  if (y.low > 0 && y.high / y.low > 30) return {x, {y.low / 1.2, y.high * 1.2, true}};
  return {x, {y.low > y.high / 2 ? 0.95 * y.low : 0, 1.05 * y.high}};
}

std::string Label(double x, double y, std::string_view attributes, const std::string& text) {
  return fmt::format("<text x='{:.1f}' y='{:.1f}' {}>{}</text>\n", x, y, attributes, Escaped(text));
}

std::string SvgStart(const std::string& title, double height) {
  return fmt::format(
             "<svg xmlns='http://www.w3.org/2000/svg' width='860' height='{0}' viewBox='0 0 860 "
             "{0}' "
             "font-family='sans-serif' font-size='13' fill='#222'>\n<rect width='860' height='{0}' "
             "fill='white'/>\n",
             height) +
         Label(kLeft, 27, "font-size='16' font-weight='bold'", title);
}

}  // namespace

std::string Escaped(const std::string& text) {
  return absl::StrReplaceAll(Printable(text), {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}});
}

std::string ToSvg(const std::string& title, const std::vector<Bar>& bars) {
  constexpr double kStart = 170;
  constexpr double kRow = 30;
  const double scale = kWidth / std::max(1e-9, std::ranges::max(bars, {}, &Bar::high).high);
  std::string svg = SvgStart(title, kTop + kRow * static_cast<double>(bars.size()));
  for (size_t at = 0; at < bars.size(); ++at) {
    const auto& [name, value, low, high] = bars[at];
    const double y = kTop + kRow * static_cast<double>(at) + 12;
    svg += Label(kStart - 8, y + 4, "text-anchor='end'", name);
    svg += fmt::format("<path d='M{} {}h{:.1f}' stroke='{}' stroke-width='20'/>\n", kStart, y,
                       scale * value, kColours[at % kColours.size()]);
    svg += fmt::format("<path d='M{:.1f} {}v10v-5h{:.1f}v-5v10' stroke='#000' fill='none'/>\n",
                       kStart + scale * low, y - 5, scale * (high - low));
    svg += Label(kStart + scale * high + 8, y + 4, "", fmt::format("{:.3f}", value));
  }
  return svg + "</svg>\n";
}

std::string ToSvg(const Plot& plot) {
  const auto [x_axis, y_axis] = AxesOf(plot);
  constexpr std::string_view kCentred = "text-anchor='middle'";
  std::string svg = SvgStart(plot.title, 430);
  svg += Label(kLeft + kWidth / 2, kTop + kHeight + 42, kCentred, plot.x_label);
  svg +=
      Label(-kTop - kHeight / 2, 18, "text-anchor='middle' transform='rotate(-90)'", plot.y_label);
  for (const double tick : x_axis.Ticks()) {
    svg += Label(kLeft + kWidth * x_axis.Place(tick), kTop + kHeight + 20, kCentred,
                 fmt::format("{:.10g}", tick));
  }
  for (const double tick : y_axis.Ticks()) {
    const double y = kTop + kHeight * (1 - y_axis.Place(tick));
    svg += fmt::format("<path d='M{} {:.1f}h{}' stroke='#e4e4e4'/>\n", kLeft, y, kWidth);
    svg += Label(kLeft - 8, y + 4, "text-anchor='end'", fmt::format("{:g}", tick));
  }
  const std::string frame =
      fmt::format("x='{}' y='{}' width='{}' height='{}'", kLeft, kTop, kWidth, kHeight);
  svg += fmt::format("<rect {} fill='none' stroke='#999'/>\n", frame);
  for (size_t at = 0; at < plot.series.size(); ++at) {
    const std::string stroke =
        fmt::format("fill='none' stroke='{}' stroke-width='2'", kColours[at % kColours.size()]);
    // A nested svg clips what it holds.
    svg += fmt::format("<svg {}><polyline {} points='", frame, stroke);
    for (const auto& [x, y] : plot.series[at].points) {
      svg += fmt::format("{:.1f},{:.1f} ", kWidth * x_axis.Place(x),
                         kHeight * (1 - std::min(y_axis.Place(y), 100.0)));
    }
    // A line of one point would not show.
    if (const auto& points = plot.series[at].points; points.size() == 1)
      svg += fmt::format("{:.1f},{:.1f}", kWidth * x_axis.Place(points[0].first) + 8,
                         kHeight * (1 - std::min(y_axis.Place(points[0].second), 100.0)));
    const double y = kTop + 12 + 22 * static_cast<double>(at);
    svg += fmt::format("'/></svg>\n<path d='M{} {}h22' {}/>\n", kLeft + kWidth + 14, y, stroke);
    svg += Label(kLeft + kWidth + 42, y + 4, "", plot.series[at].name);
  }
  return svg + "</svg>\n";
}

}  // namespace oteg
