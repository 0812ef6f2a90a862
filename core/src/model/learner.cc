#include "model/learner.h"

#include "model/loss.h"
#include "model/residual_learner.h"

namespace oteg {
namespace {

// The paper's algorithm alone: gradients reach the engine as they are.
class RawLearner final : public Learner {
 public:
  explicit RawLearner(const ModelConfig& config) : config_(config) {}

  double Predict(Index /*cell*/, double tensor) const override {
    return PredictionOf(config_, tensor);
  }

  Round Learn(Engine& engine, Index cell, bool is_new, size_t /*ids*/,
              const Event& event) override {
    Round round{0, Predict(cell, 0)};
    engine.Learn(cell, [&](double tensor) {
      round.prediction = Predict(cell, is_new ? 0 : tensor);
      return Lesson{GradientOf(config_.loss, event, round.prediction)};
    });
    return round;
  }

 private:
  const ModelConfig& config_;
};

}  // namespace

std::unique_ptr<Learner> MakeLearner(const ModelConfig& config) {
  if (config.raw) return std::make_unique<RawLearner>(config);
  return std::make_unique<ResidualLearner>(config);
}

}  // namespace oteg
