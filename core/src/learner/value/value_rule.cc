#include "learner/value/value_rule.h"

#include "learner/value/loss.h"
#include "learner/value/rule1/residual_rule.h"
#include "learner/value/rule2/blended_rule.h"

namespace oteg {
namespace {

// The paper's algorithm alone: gradients reach the engine as they are.
class RawRule final : public ValueRule {
 public:
  explicit RawRule(const ModelConfig& config) : config_(config) {}

  double Predict(Index /*cell*/, double tensor) const override {
    return PredictionOf(config_, tensor);
  }

  Round Learn(Engine& engine, const EventContext& context, const Event& event) override {
    const Index cell = context.cell;
    Round round{0, Predict(cell, 0)};
    engine.Learn(cell, [&](double tensor) {
      round.prediction = Predict(cell, context.has_new_id() ? 0 : tensor);
      return LossDerivatives{GradientOf(config_.loss, event, round.prediction)};
    });
    return round;
  }

 private:
  const ModelConfig& config_;
};

}  // namespace

std::unique_ptr<ValueRule> MakeValueRule(const Axes& axes) {
  if (axes.config.raw) return std::make_unique<RawRule>(axes.config);
  if (axes.config.learning_rule == 1) return std::make_unique<ResidualRule>(axes.config);
  return std::make_unique<BlendedRule>(axes);
}

}  // namespace oteg
