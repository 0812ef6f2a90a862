// How a journal stores a change, and replays it.
#pragma once

#include "oteg/internal/change.h"
#include "oteg/internal/codec.h"
#include "oteg/model.h"

namespace oteg {

void PutChange(Encoder& out, const Change& change);
Change GetChange(Decoder& in);

// The model may refuse a change that an earlier one in the same commit made impossible. It then
// refuses it again on replay, so the journal need not record that.
absl::StatusOr<std::vector<FeedbackResult>> ApplyChange(Model& model, const Change& change,
                                                        const Model::PreparedBatch& prepared = {},
                                                        const Cancellation& between = {});

}  // namespace oteg
