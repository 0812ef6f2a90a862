// How rule 2 learns an event: weigh it, size it, tame it, and then fit each part.
#include <algorithm>
#include <cmath>

#include "learner/value/loss.h"
#include "learner/value/rule2/blended_rule.h"

namespace oteg {
namespace {

// docs/accuracy.md says how these were chosen.
constexpr double kScaleForgetting = 2.5e-4;
constexpr double kSmallestScale = 1e-30;  // Below this the values are taken to be constant.
constexpr double kSmallestCurvature = 1e-6;
constexpr double kRecentTargetRate = 1.0 / 32;
constexpr double kInterceptRate = 5e-4;
constexpr double kFarPrediction = 5;  // In mean distances from the recent target.
// A residual as large as the guard lets in is taken to come at least once in so many events.
constexpr double kRarestValue = 500;
constexpr double kScalesOfJump = 16;
constexpr double kFarthest = 1e6;  // Times that.
constexpr double kGradientScaleRate = 0.01;
constexpr double kLargestOffsetStep = 4;  // In scales.
constexpr double kLongestLateStep = 2;    // Times what the search found.
constexpr double kNoisyVariance = 6;
constexpr double kLargestGradient = 8;  // The default learning rate is set for this.
constexpr double kLargestTasteTarget = 10;
constexpr double kEventsToSetUnit = 1000;
// After a resize by more than this, what a row had learnt is of no use.
constexpr double kLargeResize = 3;
// The shared blend leans to large rows by the root of their size, up to this.
constexpr double kMostLeaning = 30;

double Bounded(double score) {
  return std::clamp(score, -kLargestBlendedScore, kLargestBlendedScore);
}

void FollowRoot(double& root, double rate, double square) {
  root = std::sqrt(root * root + std::min(1.0, rate) * (square - root * root));
  if (root < kSmallestScale) root = 0;
}

}  // namespace

Round BlendedRule::Learn(Engine& engine, const EventContext& context, const Event& event) {
  Pass pass = {context.cell, event, context.has_new_id()};
  engine.Learn(pass.cell, [&](double tensor) {
    pass.tensor = tensor;
    return Teach(pass);
  });
  if (pass.restart) {
    if (pass.round.voids_earlier) sizes_.Clear(context.pauses);
    Fade(engine, 0, *pass.restart, context.pauses);
    SearchAgain(*pass.restart);
    if (globals_.started != 0) Start(*pass.restart, 0.5);
    globals_.detector = {};
    globals_.observations = globals_.scale = globals_.error_scale = globals_.taste_unit = 0;
  } else if (pass.keep) {
    // What was only noise is dropped all the same, but nothing has changed.
    if (globals_.skill.shown()) ++globals_.changes;
    Fade(engine, *pass.keep, globals_.recent_target, context.pauses);
    if (*pass.keep == 0) SearchAgain(globals_.recent_target);
  }
  return pass.round;
}

LossDerivatives BlendedRule::Teach(Pass& pass) {
  const Forecast& forecast = pass.forecast = Foresee(pass.cell, pass.is_new ? 0 : pass.tensor);
  Round& round = pass.round;
  round.prediction = PredictionOf(config_, forecast.size * forecast.score);
  round.baseline = PredictionOf(config_, forecast.size * ScoreOf(forecast, kUserBias));
  const auto [user_events, repeats] = baseline_.EvidenceOf(forecast.baseline);
  pass.influence = traffic_.Admit(pass.cell, user_events, repeats, *config_.d);
  round.weight = pass.influence.on_shared;

  const std::optional<Observation> seen =
      Observe(pass, ValueOf(config_.loss, pass.event, round.prediction));
  if (!seen) return {0, 0};
  if (globals_.started != 0) return Fit(pass, *seen);
  Start(seen->error.value_or(seen->residual), 0.5);
  return {0, 0};
}

void BlendedRule::Resize(Pass& pass, double value) {
  const double level = globals_.probe.offset() + baseline_.level();
  const double usual = std::sqrt(level * level + globals_.scale * globals_.scale);
  const auto [factors, all] = sizes_.Learn(pass.cell, value, usual, pass.influence);
  if (all) {
    pass.restart = Bounded(value / sizes_.Of(pass.cell)) - globals_.probe.offset();
    globals_.value_guard.Reopen();
    return;
  }
  if (factors == std::array{1.0, 1.0}) return;
  const auto is_large = [](double factor) { return std::max(factor, 1 / factor) > kLargeResize; };
  const auto [user, item, slice] = pass.cell;
  if (is_large(factors[kUserAxis])) {
    baseline_.ForgetUser(user);
    tastes_.ForgetUser(user);
    lag_features_.ForgetUser(user);
    blend_.ForgetUser(user);
    spread_.Forget(kUserAxis, user);
  } else if (factors[kUserAxis] != 1) {
    baseline_.Rescale(Baseline::kUser, user, 1 / factors[kUserAxis], level);
    lag_features_.Rescale(user, 1 / factors[kUserAxis], globals_.origin);
  }
  if (is_large(factors[kItemAxis])) {
    baseline_.ForgetItem(item);
    tastes_.ForgetItem(item);
    lag_features_.ForgetItem(item);
    spread_.Forget(kItemAxis, item);
  } else if (factors[kItemAxis] != 1) {
    baseline_.Rescale(Baseline::kItem, item, 1 / factors[kItemAxis], level);
  }
  pass.forecast = Foresee(pass.cell, pass.is_new ? 0 : pass.tensor);
}

std::optional<BlendedRule::Observation> BlendedRule::Observe(Pass& pass,
                                                             std::optional<double> value) {
  if (!value) return ObserveGradient(pass);
  if (config_.loss != Loss::kLogistic) return ObserveValue(pass, *value);
  const double prediction = pass.round.prediction;
  const double curvature = std::max(kSmallestCurvature, prediction * (1 - prediction));
  traffic_.Blame(pass.cell, (*value - prediction) / std::sqrt(curvature), pass.influence);
  return Observation{(*value - prediction) / curvature, kLogitScale * kLogitScale * curvature};
}

std::optional<BlendedRule::Observation> BlendedRule::ObserveValue(Pass& pass, double value) {
  Resize(pass, value);
  if (pass.restart) return std::nullopt;
  const Forecast& forecast = pass.forecast;
  const double sized = Bounded(value / forecast.size);
  double error = sized - forecast.score;
  if (globals_.error_scale > 0)
    traffic_.Blame(pass.cell, error / DeviationOf(pass.cell, forecast), pass.influence);
  if (Jumps(pass, error)) return std::nullopt;
  const double scale = globals_.scale * std::sqrt(std::max(1.0, spread_.VarianceOf(pass.cell)));
  const OutlierGuard::Verdict verdict =
      globals_.value_guard.Judge(sized, error, scale, pass.influence, traffic_.active_ids());
  if (verdict == OutlierGuard::Verdict::kClipped)
    pass.round.tamed = forecast.size * (forecast.score + error);
  if (!Believes(pass, verdict, forecast.score + error)) return std::nullopt;
  if (config_.loss == Loss::kSquared) return Observation{error, 1, error};
  globals_.probe.ObserveError(error, pass.influence.on_shared);
  return Observation{error == 0 ? 0 : std::copysign(globals_.probe.step_length(), error), 1, error};
}

// A user or an item that has gone far off alone is put there at once. Its own effect would take
// hundreds of events to follow, and it has no say in the priors that could hasten that.
bool BlendedRule::Jumps(Pass& pass, double error) {
  const auto [user, item] = pass.influence.has_moved;
  if (user == item || pass.influence.on_shared > 0 ||
      std::abs(error) <= kScalesOfJump * globals_.scale) {
    return false;
  }
  baseline_.Shift(user ? Baseline::kUser : Baseline::kItem, user ? pass.cell.user : pass.cell.item,
                  error);
  ++globals_.outliers;
  return true;
}

std::optional<BlendedRule::Observation> BlendedRule::ObserveGradient(Pass& pass) {
  CurvatureProbe& probe = globals_.probe;
  const Influence& influence = pass.influence;
  const double given = *pass.event.gradient;
  double gradient = given;
  if (!probe.searching() || !globals_.search.roaming()) {
    double& scale = globals_.gradient_scale;
    if (scale > 0) traffic_.Blame(pass.cell, -given / scale, influence);
    const OutlierGuard::Verdict verdict = globals_.gradient_guard.Judge(
        given, gradient, globals_.gradient_scale, influence, traffic_.active_ids());
    if (!Believes(pass, verdict, pass.forecast.score)) return std::nullopt;
    FollowRoot(scale, scale == 0 ? 1 : influence.on_shared * kGradientScaleRate,
               gradient * gradient);
  }
  const double served = pass.event.served.value_or(pass.round.prediction) / pass.forecast.size;
  if (probe.searching()) {
    globals_.search.Answer(probe, pass.round.prediction / pass.forecast.size, served, gradient,
                           config_.min_value.value_or(-kMaxMagnitude),
                           config_.max_value.value_or(kMaxMagnitude));
    return probe.searching() ? std::nullopt : std::optional(Observation{0});
  }
  const double step = std::clamp(-probe.step_length() * gradient, -kMaxMagnitude, kMaxMagnitude);
  const double drift = served - pass.forecast.score;
  const double residual = Bounded(drift + step);
  // The offset is added to every prediction, and follows within a few dozen events.
  const double reach = globals_.scale > 0 ? kLargestOffsetStep * globals_.scale : INFINITY;
  const double length = probe.step_length();
  probe.ObserveStep(std::clamp(residual, -reach, reach), influence.on_offset);
  // Lateness makes successive gradients alike, which the probe takes for short steps. Late steps of
  // twice the ideal length diverge, and the search's are shorter than ideal.
  if (served != pass.round.prediction / pass.forecast.size)
    probe.LimitStep(std::max(length, kLongestLateStep * globals_.search.step_length()));
  return Observation{residual};
}

// `level` is where a model that has to start again should do so.
bool BlendedRule::Believes(Pass& pass, OutlierGuard::Verdict verdict, double level) {
  using enum OutlierGuard::Verdict;
  if (verdict == kSound) return true;
  ++(verdict == kNewRange ? globals_.changes : globals_.outliers);
  if (verdict == kClipped) return true;
  pass.round.weight = 0;
  if (verdict == kDropped) return false;
  pass.restart = level - globals_.probe.offset();
  if (verdict == kNewRange) {
    globals_.value_guard.Reopen();
  } else {
    pass.round.voids_earlier = true;
  }
  if (!globals_.probe.blind()) globals_.probe.ForgetErrors();
  return false;
}

LossDerivatives BlendedRule::Fit(Pass& pass, const Observation& seen) {
  const auto& [size, estimate, parts, weights, score] = pass.forecast;
  const Influence& influence = pass.influence;
  // Leaning only a little to the quiet cells did best.
  const double weight = seen.weight / std::sqrt(std::sqrt(spread_.VarianceOf(pass.cell)));
  const double sureness = std::min(1.0, weight);
  const double scale = globals_.scale;
  const double lagged = Weigh(weights, parts, kFirstLag);
  const double taste = weights[kTaste] * parts[kTaste];
  // The baseline's target is bounded, so that it and the blend cannot drive each other apart.
  const double remainder =
      std::clamp(seen.residual + globals_.intercept + Weigh(weights, parts),
                 -kLargestBlendedScore - estimate.value, kLargestBlendedScore - estimate.value);
  const double target = estimate.value + remainder;
  // A very noisy user says little of an item, and the reverse.
  const auto noise_of = [&](Axis axis, uint32_t slot) {
    return std::max(1.0, spread_.VarianceOf(axis, slot) / kNoisyVariance);
  };
  baseline_.Learn(pass.cell, estimate, Bounded(remainder - taste), seen.residual, weight, scale,
                  {influence.on_user / noise_of(kItemAxis, pass.cell.item),
                   influence.on_item / noise_of(kUserAxis, pass.cell.user), influence.on_shared});
  const double reach = kLargestTasteTarget / std::max(1e-3, sureness);
  const double newest = seen.weight < 1 ? sureness : 1;
  lag_features_.Learn(pass.cell, target - globals_.origin, Bounded(seen.residual + lagged),
                      influence.on_user * newest, influence.on_item * newest);
  if (scale > 0) {
    blend_.Learn(pass.cell.user, parts, remainder, scale, influence.on_user * sureness,
                 influence.on_shared * weight * std::min(kMostLeaning, std::sqrt(size)));
  }
  globals_.intercept +=
      kInterceptRate * influence.on_shared * std::min(1.0, seen.weight) * seen.residual;
  Calibrate(pass, seen, remainder);
  WatchForChange(pass, target, seen.residual, weight);
  if (scale == 0 || globals_.taste_unit == 0) return {0, 0};
  globals_.skill.Observe(target - baseline_.level(), seen.residual, scale,
                         globals_.value_guard.reach(), influence.on_shared * seen.weight);

  // A step moves both rows, so it has the lesser influence.
  const double both = weight * influence.on_user * influence.on_item;
  const Baseline::PerGroup& terms = estimate.terms;
  const double lasting = remainder + terms[Baseline::kUser] + terms[Baseline::kItem] +
                         terms[Baseline::kUserItem] + terms[Baseline::kUserMood];
  tastes_.Learn(pass.cell, std::clamp(lasting / globals_.taste_unit, -reach, reach), both);
  const double gradient = 2 * both * (pass.tensor - (remainder - taste - lagged) / scale);
  return {std::clamp(gradient, -kLargestGradient, kLargestGradient), both};
}

// A few far-off predictions would decide the detector's slope, so those have little weight.
void BlendedRule::WatchForChange(Pass& pass, double target, double residual, double weight) {
  const double share = pass.influence.on_change;
  const double prediction = target - residual;
  const double distance = std::abs(prediction - globals_.recent_target);
  const double far = kFarPrediction * std::max(globals_.prediction_spread, globals_.scale);
  const double excess = far > 0 ? std::min(kFarthest, distance / far) : 0;
  globals_.prediction_spread +=
      kRecentTargetRate * share * (std::min(distance, far) - globals_.prediction_spread);
  globals_.recent_target +=
      kRecentTargetRate * share * std::min(1.0, weight) * (target - globals_.recent_target);
  const double square = excess * excess;
  const double reach = globals_.value_guard.reach();
  const double least_loss = std::max(globals_.scale * globals_.scale, reach * reach / kRarestValue);
  // A step length that is still being found must not pass for a rise in the loss.
  const double length = globals_.probe.step_length();
  const double unit = globals_.probe.blind() ? 1 / (length * length) : 1;
  pass.keep = globals_.detector.Observe(prediction, residual, unit * weight / (1 + square * square),
                                        traffic_.active_ids(), share, unit * least_loss);
}

void BlendedRule::Calibrate(const Pass& pass, const Observation& seen, double remainder) {
  // A constant start says nothing of the scale.
  if (config_.loss == Loss::kLogistic || (remainder == 0 && globals_.scale == 0)) return;
  const double shared = pass.influence.on_shared;
  // Early residuals are large, and fade as the cube of their share of the stream.
  const double rate =
      shared * std::max(kScaleForgetting, 3 / ((globals_.observations += shared) + 2));
  FollowRoot(globals_.scale, rate, remainder * remainder);
  if (globals_.observations < kEventsToSetUnit || globals_.taste_unit == 0)
    globals_.taste_unit = globals_.scale;
  if (!seen.error) return;
  const double error =
      *seen.error / std::sqrt((1 + pass.forecast.baseline.variance) * spread_.DoubtOf(pass.cell));
  if (globals_.error_scale > 0)
    spread_.Learn(pass.cell, error / globals_.error_scale, pass.influence);
  FollowRoot(globals_.error_scale, rate, error * error);
}

void BlendedRule::Start(double level, double weight) {
  baseline_.SetLevel(level, weight);
  globals_.origin = globals_.recent_target = level;
  globals_.started = 1;
}

// The baseline and the engine keep their share. The taste factors' kept events are now wrong; the
// other parts follow a partial change by themselves.
void BlendedRule::Fade(Engine& engine, double keep, double level, Pauses& pauses) {
  engine.Fade(keep, pauses);
  baseline_.Fade(keep, pauses);
  baseline_.SetLevel(keep * baseline_.level() + (1 - keep) * level, 10);
  sizes_.Loosen(pauses);
  traffic_.Pardon(pauses);
  globals_.intercept = 0;
  globals_.skill = {};
  tastes_.Clear(pauses);
  globals_.observations = std::min(globals_.observations, 10.0);
  if (keep > 0) return;
  globals_.origin = level;
  lag_features_.Clear(pauses);
  blend_.Clear(pauses);
  spread_.Clear(pauses);
}

// After a large change, a step length found from gradients alone is likely to be wrong too.
void BlendedRule::SearchAgain(double level) {
  if (!globals_.probe.blind() || globals_.gradient_scale == 0) return;
  globals_.probe.SearchAgain(level);
  globals_.search = {};
  globals_.gradient_guard.Reopen();
  Start(0, 10);
  globals_.started = globals_.scale = globals_.gradient_scale = 0;
}

}  // namespace oteg
