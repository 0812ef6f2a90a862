#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <set>
#include <shared_mutex>
#include <string>
#include <vector>

#include "registry/hosted_model.h"

namespace oteg {

// The models in memory, by name, and the limits that they share. Thread-safe.
class Catalog {
 public:
  explicit Catalog(RegistryOptions options);

  const RegistryOptions& options() const { return options_; }
  std::atomic<int64_t>& memory_in_use() { return memory_in_use_; }
  uint64_t FreeMemoryBytes() const;

  absl::StatusOr<std::shared_ptr<HostedModel>> Find(const std::string& name) const;
  std::vector<std::shared_ptr<HostedModel>> List(const std::string& after = "",
                                                 size_t limit = SIZE_MAX) const;
  void Insert(std::shared_ptr<HostedModel> model);
  void Erase(const std::string& name);

  // Runs `create` while no one else can take `name`. Fails first if the name is invalid or taken,
  // or if there is no room for another model.
  absl::Status WithNewName(const std::string& name, absl::FunctionRef<absl::Status()> create);

 private:
  RegistryOptions options_;
  std::atomic<int64_t> memory_in_use_ = 0;
  mutable std::shared_mutex mutex_;
  std::map<std::string, std::shared_ptr<HostedModel>> models_;  // Guarded by mutex_.
  std::set<std::string> reserved_;                              // Guarded by mutex_.
};

}  // namespace oteg
