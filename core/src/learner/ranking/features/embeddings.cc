#include "learner/ranking/features/embeddings.h"

#include <numeric>

#include "axis/id_codec.h"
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
constexpr size_t kRowEntryBytes = 16;
constexpr double kEngagementsForRow = 10;
constexpr double kEngagementsForSlice = 2;

}  // namespace

void Embeddings::View::Write(Batch& batch) const {
  thread_local std::vector<double> terms;
  terms.assign(batch.items.size(), 0);
  if (const uint32_t row = group_.RowOf(query_.user); row != kNoSlot)
    group_.tensor_.PredictSome(row, query_.slice, batch.items, terms);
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

EmbeddingEntries Embeddings::Entries() const {
  const auto place_of = [this](size_t at) -> size_t {
    const size_t users = axes_.users.slots();
    return at < users ? RowOf(at) : at - users + row_count_;
  };
  return [place_of, entries = tensor_.Embedding({})](size_t a, size_t b, size_t face) {
    const bool has_both = place_of(a) != kNoSlot && place_of(b) != kNoSlot;
    return has_both ? entries(place_of(a), place_of(b), face) : Complex();
  };
}

std::span<const float> Embeddings::FactorsOf(uint32_t user) const {
  return RowOf(user) == kNoSlot ? std::span<const float>() : tensor_.FactorsOf(RowOf(user));
}

// A row has numbers for each slice.
double Embeddings::engagements_for_row() const {
  return kEngagementsForRow + kEngagementsForSlice * static_cast<double>(*axes_.config.d);
}

double Embeddings::RowsOwedFor(uint32_t user, double engagements) const {
  return RowOf(user) != kNoSlot ? 0 : 1 / std::max(1.0, engagements_for_row() - engagements);
}

void Embeddings::GiveRow(uint32_t user) {
  const auto [entry, is_new] = rows_.try_emplace(user);
  if (!is_new) return;
  entry->second =
      free_rows_.empty() ? row_count_++ : free_rows_.extract(free_rows_.begin()).value();
  tensor_.AddUser(entry->second, HashOf(axes_.users.Copy(user)));
}

void Embeddings::ForgetUser(uint32_t user) {
  const uint32_t row = RowOf(user);
  if (row == kNoSlot) return;
  tensor_.ForgetUser(row);
  free_rows_.insert(row);
  rows_.erase(user);
}

size_t Embeddings::MemoryBytes() const {
  return tensor_.MemoryBytes() + rows_.size() * kRowEntryBytes + sequences_.MemoryBytes();
}

size_t Embeddings::GrowthOver(const Workload& batch) const {
  const auto rows = static_cast<size_t>(batch.user_rows + 1e-6);
  return (rows - std::min(rows, free_rows_.size())) * tensor_.row_bytes() + rows * kRowEntryBytes;
}

void Embeddings::PrefetchRecent(uint32_t item) const {
  sequences_.PrefetchSource(item);
  sequences_.PrefetchTarget(item);
}

void Embeddings::PrefetchCandidates(std::span<const uint32_t> items, uint32_t user) const {
  const bool has_row = RowOf(user) != kNoSlot;
  for (const uint32_t item : items) {
    if (item == kNoSlot) continue;
    sequences_.PrefetchTarget(item);
    if (has_row) tensor_.PrefetchItem(item);
  }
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
  if ((cell.user = RowOf(cell.user)) == kNoSlot) return;
  tensor_.Learn(cell, [&](double /*prediction*/) {
    return LossDerivatives{kTensorPull * error, kTensorCurvature * curvature};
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
  for (uint32_t user = 0; user < axes_.users.slots(); ++user) out.Put(RowOf(user));
  out.PutVarint(row_count_);
  tensor_.Save(out);
  sequences_.Save(out);
}

// In format 2 every slot has its own row.
void Embeddings::Load(Decoder& in, int format) {
  constexpr std::string_view kProblem = "the users' rows are invalid";
  std::vector<uint32_t> stored(axes_.users.slots());
  std::iota(stored.begin(), stored.end(), 0);
  if (format > 2) in.GetArray<uint32_t>(stored);
  const uint64_t count = format > 2 ? in.GetVarint() : stored.size();
  if (!in.Require(count <= stored.size(), kProblem)) return;
  std::vector<bool> is_taken(row_count_ = count);
  for (uint32_t user = 0; user < stored.size(); ++user) {
    const uint32_t row = stored[user];
    if (row == kNoSlot || !axes_.users.InUse(user)) continue;
    if (!in.Require(row < count && !is_taken[row], kProblem)) return;
    is_taken[row] = true;
    rows_.try_emplace(user, row);
  }
  for (uint32_t row = 0; row < count; ++row) {
    if (!is_taken[row]) free_rows_.insert(row);
  }
  tensor_.Load(in, {count, axes_.items.slots()});
  sequences_.Load(in, axes_.items.slots());
}

}  // namespace oteg
