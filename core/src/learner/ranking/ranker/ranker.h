#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "learner/ranking/ranker/ranker_kernels.h"
#include "oteg/internal/codec.h"

namespace oteg {

// Turns an item's features into its score: a linear term and one hidden layer, learnt by Adam. It
// finds which features matter on this data, which is why a ranking model needs no tuning. Scores
// come from a moving average of the weights, which is steadier than the weights themselves.
//
// Where a column has a slope, every path from it to the score has that sign, so the slope holds for
// all inputs, however far they are from those that it was trained on.
class Ranker {
 public:
  // `first` has the linear weights to start from. Hidden units read the columns in `random_inputs`
  // from the start, and any other once it has been trained on.
  Ranker(uint64_t seed, const Slopes& slopes, const FeatureRow& first, ColumnSet random_inputs);

  uint64_t examples() const { return examples_; }
  void Score(std::span<const FeatureRow> rows, std::span<float> scores) const;

  struct Schedule {
    uint64_t examples_in_step;
    float rate;
    float examples_at_full_rate;  // The rate then falls as 1 / sqrt(examples).
    float average_share;          // Of each step's weights, in the moving average.
  };
  static constexpr Schedule kSchedule = {1, 0.003, 2000, 0.005};
  static constexpr Schedule kScheduleOfFormat2 = {2, 0.004, 5000, 0.004};

  struct Outcome {
    float loss;
    bool new_feature;  // A column was not zero for the first time.
  };
  // A step of softmax loss in which row 0 was the one chosen. `offsets` are added to the scores.
  Outcome Learn(std::span<const FeatureRow> rows, std::span<const float> offsets, float weight,
                const Schedule& schedule = kSchedule);
  // A step of any loss. `to_errors` replaces the rows' scores with its derivatives by them.
  void Learn(std::span<const FeatureRow> rows, const Schedule& schedule,
             absl::FunctionRef<void(std::span<float>)> to_errors);
  // Before it has learnt anything: so that it starts as its linear term, or for an ablation stays
  // so.
  void SilenceHiddenLayer();
  void DropHiddenLayer();

  size_t MemoryBytes() const { return sizeof(AdamState); }
  void Save(Encoder& out) const;
  void Load(Decoder& in, int format);

 private:
  void Use(ColumnSet columns);
  void KeepSlopes(RankerWeights& weights) const;

  Slopes slopes_;
  std::unique_ptr<AdamState> state_;
  uint64_t examples_ = 0;
  std::vector<uint8_t> columns_;  // Those that may have weights, in order.
  ColumnSet used_;                // The same.
};

// Replaces scores with the derivatives of weight * -log(softmax(scores)[0]).
void ToSoftmaxErrors(std::span<float> scores, float weight);

}  // namespace oteg
