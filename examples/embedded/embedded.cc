// A model inside your own process, with no server and no gRPC.
#include <oteg/model.h>

#include <iostream>

int main() {
  absl::StatusOr<oteg::Model> model = oteg::Model::Create({});
  absl::Status status = model.status();
  for (int round = 0; round < 20 && status.ok(); ++round) {
    status.Update(model->Learn({.cell = {"ann", "tea"}, .value = 5}).status());
    status.Update(model->Learn({.cell = {"ann", "coffee"}, .value = 1}).status());
  }
  const auto best = status.ok() ? model->Recommend({.user = "ann", .count = 1}) : status;
  if (!best.ok()) {
    std::cerr << best.status() << '\n';
    return 1;
  }
  std::cout << oteg::TextOf(best->items[0].item) << ' ' << best->items[0].value << '\n';
}
