// Lists the models of a server. Usage: remote HOST:PORT
#include <oteg/client.h>

#include <iostream>

int main(int argc, char** argv) {
  oteg::Client client({.servers = {argv + 1, argv + argc}});
  const absl::StatusOr<std::vector<oteg::ModelInfo>> models = client.ListModels();
  if (!models.ok()) {
    std::cerr << models.status() << '\n';
    return 1;
  }
  for (const oteg::ModelInfo& model : *models) std::cout << model.name << ' ' << model.step << '\n';
}
