#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "oteg/internal/codec.h"

namespace oteg {

// The means of some figures over a model's whole life, in a bounded number of equal stretches.
template <size_t kFigures>
class LearningCurve {
 public:
  using Figures = std::array<double, kFigures>;
  static constexpr size_t kMaxPoints = 128;

  // The figures stand for `events` events, up to `step`. A point covers `stretch` events, which
  // the caller keeps, and which this doubles whenever the curve is full.
  void Add(int64_t step, double events, Figures figures, double& stretch) {
    if (points_.empty() || points_.back().events >= stretch) {
      if (points_.size() == kMaxPoints) {
        for (size_t at = 0; at < kMaxPoints / 2; ++at) {
          points_[at] = Joined(points_[2 * at], points_[2 * at + 1]);
        }
        points_.resize(kMaxPoints / 2);
        stretch *= 2;
      }
      points_.emplace_back();
    }
    for (double& figure : figures) figure *= events;
    points_.back() = Joined(points_.back(), {events, static_cast<double>(step), figures});
  }

  // Calls visit(last step, means) for each point, in order.
  template <typename Visit>
  void ForEachPoint(const Visit& visit) const {
    for (Point point : points_) {
      for (double& sum : point.sums) sum *= 1 / point.events;
      visit(static_cast<int64_t>(point.last_step), point.sums);
    }
  }

  void Save(Encoder& out) const { out.PutVector(points_); }
  void Load(Decoder& in) {
    points_ = in.GetVector<Point>();
    const auto valid = [](const Point& point) {
      return point.events >= 1e-6 && point.last_step >= 0 && point.last_step < 0x1p63;
    };
    in.Require(points_.size() <= kMaxPoints && std::ranges::all_of(points_, valid),
               "the learning curve is invalid");
  }

 private:
  struct Point {
    double events;
    double last_step;
    Figures sums;
  };

  static Point Joined(const Point& first, Point second) {
    second.events += first.events;
    for (size_t at = 0; at < kFigures; ++at) second.sums[at] += first.sums[at];
    return second;
  }

  std::vector<Point> points_;
};

}  // namespace oteg
