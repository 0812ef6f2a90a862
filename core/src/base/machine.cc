#include "oteg/machine.h"

#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace oteg {

uint64_t MachineMemoryBytes() {
  static const uint64_t kBytes = [] {
    auto bytes = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
    for (const char* path :
         {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
      if (uint64_t limit = 0; std::ifstream(path) >> limit) bytes = std::min(bytes, limit);
    }
    return bytes;
  }();
  return kBytes;
}

}  // namespace oteg
