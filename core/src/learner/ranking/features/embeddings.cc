#include "learner/ranking/features/embeddings.h"

#include "learner/engine_options_of.h"
#include "learner/ranking/features/popularity.h"
#include "learner/ranking/ranker/ranker.h"

namespace oteg {
namespace {

// What a unit of each transformed feature is worth, in logits.
constexpr float kTrendInBase = 2;
constexpr float kTensorInBase = 2;
constexpr float kSequenceInBase = 2;
constexpr int kTensorNegatives = 2;
constexpr float kTensorPull = 2;
constexpr float kTensorCurvature = 4;
constexpr float kLeastCurvature = 0.05;
constexpr float kLargestTerm = 20;

}  // namespace

void Embeddings::View::Write(Batch& batch) const {
  thread_local std::vector<double> terms;
  terms.assign(batch.items.size(), 0);
  if (query_.user != kNoSlot)
    group_.tensor_.PredictSome(query_.user, query_.slice, batch.items, terms);
  for (size_t at = 0; at < batch.items.size(); ++at) {
    // The vectors of an item that nobody has taken are only noise.
    if (query_.popularity[batch.items[at]].users == 0) continue;
    FeatureRow& row = batch.rows[at];
    row[kTensor] = std::clamp(static_cast<float>(terms[at]), -kLargestTerm, kLargestTerm);
    if (query_.recent.empty()) continue;
    const SequenceFactors::Fit fit = group_.sequences_.Predict(sequence_, batch.items[at]);
    row[kSequence] = std::clamp(fit.product, -kLargestTerm, kLargestTerm);
    row[kLikeRecent] = fit.cosine;
    row[kLikeLast] = fit.cosine_with_newest;
  }
}

Embeddings::Embeddings(const Axes& axes) : axes_(axes), tensor_(EngineOptionsOf(axes.config)) {}

void Embeddings::PrefetchRecent(uint32_t item) const {
  sequences_.PrefetchSource(item);
  sequences_.PrefetchTarget(item);
}

void Embeddings::PrefetchCandidate(uint32_t item, bool with_tensor) const {
  sequences_.PrefetchTarget(item);
  if (with_tensor) tensor_.PrefetchItem(item);
}

void Embeddings::Learn(Index cell, const View& view, const Batch& batch,
                       std::span<const float> offsets, float weight, SplitMix& random) {
  thread_local std::vector<float> errors;
  errors.resize(batch.items.size());
  for (size_t at = 0; at < errors.size(); ++at) {
    const FeatureRow& row = batch.rows[at];
    errors[at] = offsets[at] + kTrendInBase * row[kTrend + 3] + kTensorInBase * row[kTensor] +
                 kSequenceInBase * row[kSequence];
  }
  ToSoftmaxErrors(errors, weight);
  sequences_.Learn(view.query_.recent, view.sequence_, batch.items, errors);

  // A step of the engine costs more, so a few negatives, drawn by their errors, stand for all.
  const float missed = -errors[0];
  const float curvature = std::max(kLeastCurvature * weight, missed * (1 - missed / weight));
  TeachTensor(cell, -missed, curvature);
  const float stride = missed / kTensorNegatives;
  float until_next = stride * static_cast<float>(random.Uniform());
  for (size_t at = 1; at < errors.size() && stride > 0; ++at) {
    float error = 0;
    for (until_next -= errors[at]; until_next < 0 && error < missed; until_next += stride) {
      error += stride;
    }
    if (error > 0) {
      TeachTensor({cell.user, batch.items[at], cell.slice}, error, curvature * error / missed);
    }
  }
}

void Embeddings::TeachTensor(Index cell, float error, float curvature) {
  tensor_.Learn(cell, [&](double /*prediction*/) {
    return Lesson{kTensorPull * error, kTensorCurvature * curvature};
  });
}

void Embeddings::AddItem(uint32_t item, uint64_t seed) {
  tensor_.AddItem(item, seed);
  sequences_.AddItem(item, SplitMix(*axes_.config.seed, seed).Next());
}

void Embeddings::ForgetItem(uint32_t item) {
  tensor_.ForgetItem(item);
  sequences_.ForgetItem(item);
}

void Embeddings::Save(Encoder& out) const {
  tensor_.Save(out);
  sequences_.Save(out);
}

void Embeddings::Load(Decoder& in, int /*format*/) {
  tensor_.Load(in, axes_.extent());
  sequences_.Load(in, axes_.items.slots());
}

}  // namespace oteg
