#pragma once

#include <array>
#include <string_view>

#include "oteg/model.h"
#include "oteg/snapshot.h"

namespace oteg {

inline constexpr uint64_t kFuzzMemory = 1 << 20;

inline std::string_view BytesOf(const uint8_t* data, size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

// Whatever has been let in must be safe to use.
inline void Exercise(Model& model) {
  const bool keys = model.config().ids == IdKind::kKey;
  const Id user = keys ? Id("u1") : Id(0);
  const Id item = keys ? Id("m1") : Id(0);
  model.Predict({user, item, 0}).IgnoreError();
  model.Learn({.cell = {user, item, 0}, .gradient = 1, .request_id = "fuzz"}).IgnoreError();
  model.Learn({.cell = {user, item, 0}, .value = 1}).IgnoreError();
  model.Recommend({user, 0}).IgnoreError();
  model.Recommend({.slice = 0, .recent = {item}, .exclude_seen = true, .explain = true})
      .IgnoreError();
  model.SetItems(std::array{Item{item, {"a", "b"}}}).IgnoreError();
  model.Recommend({.user = user, .slice = 0, .filter = {.any = {"a"}}, .explore = 0.5})
      .IgnoreError();
  model.SimilarItems({item}).IgnoreError();
  model.ListItems().IgnoreError();
  model.GetUser(user).IgnoreError();
  model.ForgetItem(item).IgnoreError();
  model.GetStatistics();
  model.ForgetUser(user).IgnoreError();
  EncodeSnapshot(model);
}

}  // namespace oteg
