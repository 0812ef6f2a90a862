#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "absl/functional/function_ref.h"
#include "base/pauses.h"
#include "engine/engine_options.h"
#include "oteg/cancellation.h"
#include "oteg/internal/codec.h"
#include "oteg/tensor.h"

namespace oteg {

// A cell by its dense slot numbers.
struct Index {
  uint32_t user;
  uint32_t item;
  uint32_t slice;
};

// The slots in use or reserved on the two axes that can grow.
struct Extent {
  size_t users;
  size_t items;
};

// What one round teaches an engine.
struct LossDerivatives {
  double gradient;    // Of the loss, at the engine's prediction.
  double weight = 1;  // The loss's curvature there, relative to that of (p - y)^2.
};

// Entry (a, b) of a kept face f of the embedding's block P, for a <= b. See embedding.h.
using EmbeddingEntries = std::function<Complex(size_t a, size_t b, size_t f)>;

// A learner of the tensor term. Engines trust their arguments: Model validates them. Const
// methods may run concurrently, and never affect a later result. Once its `cancellation` fails, a
// method returns early with nothing of use.
class Engine {
 public:
  virtual ~Engine() = default;

  virtual double Predict(Index cell) const = 0;
  // Predict for every item slot, to within rounding.
  virtual void PredictRow(uint32_t user, uint32_t slice, std::span<double> items,
                          const Cancellation& cancellation) const = 0;
  // Predict for every cell, to within rounding; empty if PredictRow is as quick a way.
  virtual RealTensor PredictAll(const Cancellation& /*cancellation*/) const { return {}; }
  // The PSD embedding in the Fourier domain. The engine must outlive it, unchanged.
  virtual EmbeddingEntries Embedding(const Cancellation& cancellation) const = 0;

  // The cosine of each item slot's factors with those of `item`, from an engine that has factors.
  virtual void CompareItems(uint32_t /*item*/, std::span<double> /*cosines*/) const {}

  // A hint that this cell will soon be learnt.
  virtual void Prefetch(Index /*cell*/) const {}
  // What it has learnt of a user, if that is a row of its own.
  virtual std::span<const float> FactorsOf(uint32_t /*user*/) const { return {}; }

  // One round: passes Predict(cell) to `teacher`, and takes the step that it asks for.
  virtual void Learn(Index cell, absl::FunctionRef<LossDerivatives(double)> teacher) = 0;

  // Called before the first round that names a slot, or names it again after it was forgotten.
  // `seed` is a hash of the id.
  virtual void AddUser(uint32_t /*user*/, uint64_t /*seed*/) {}
  virtual void AddItem(uint32_t /*item*/, uint64_t /*seed*/) {}
  // Makes room for an item that no round has named yet. Its predictions are zero.
  virtual void ReserveItem(uint32_t /*item*/) {}
  virtual void ForgetUser(uint32_t user) = 0;
  virtual void ForgetItem(uint32_t item) = 0;
  // The data has changed: retain only the share `keep`, in [0, 1], of what has been learnt. A raw
  // model never asks.
  virtual void Fade(double /*keep*/, Pauses& /*pauses*/) {}

  virtual size_t MemoryBytes() const = 0;
  virtual void Save(Encoder& out) const = 0;
  // Into a new engine of the same options. Failures are left in `in`.
  virtual void Load(Decoder& in, Extent extent) = 0;
};

std::unique_ptr<Engine> MakeEngine(const EngineOptions& options);

// About what MakeEngine(options) allocates. A double, since a shape may overflow any integer.
double EmptyEngineBytes(const EngineOptions& options);

}  // namespace oteg
