#pragma once

#include <algorithm>
#include <cmath>

namespace oteg {

// Whether a model has yet predicted better than its level alone, beyond chance. Plain data: it is
// stored as it lies in memory.
class Skill {
 public:
  bool shown() const { return shown_ != 0; }

  // `scale` is a typical error, and is not zero. `reach` is the largest that is no outlier.
  void Observe(double level_error, double model_error, double scale, double reach, double weight) {
    if (shown()) return;
    const double unit = std::max(scale * scale, reach * reach / kLeastGain);
    const double gain = weight * (level_error * level_error - model_error * model_error) / unit;
    gains_ = kKept * gains_ + gain;
    squares_ = kKept * kKept * squares_ + gain * gain;
    if (gains_ > kLeastGain + kBeyondChance * std::sqrt(squares_)) shown_ = 1;
  }

 private:
  static constexpr double kKept = 1 - 2.5e-4;
  static constexpr double kBeyondChance = 4;  // In standard errors.
  // Between rare values, any lower guess gains a little at every event, while the scale shrinks.
  // So the gain must also pass this many typical losses, and that of one rare value.
  static constexpr double kLeastGain = 20;

  double gains_ = 0;
  double squares_ = 0;
  double shown_ = 0;
};

}  // namespace oteg
