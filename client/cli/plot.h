#pragma once

#include <string>
#include <utility>
#include <vector>

namespace oteg {

struct Series {
  std::string name;
  std::vector<std::pair<double, double>> points;
};

struct Plot {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Series> series;
  bool trims_start = true;
};

// A line chart as a self-contained SVG file. With `trims_start` the y axis leaves out each line's
// first point, which for a learning curve can dwarf the rest. It is logarithmic if the others span
// a wide range.
std::string ToSvg(const Plot& plot);

struct Bar {
  std::string name;
  double value;
  double low;
  double high;
};

// Bars from zero, each with its interval.
std::string ToSvg(const std::string& title, const std::vector<Bar>& bars);

// As the text of an element of SVG or HTML.
std::string Escaped(const std::string& text);

}  // namespace oteg
