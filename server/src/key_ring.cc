#include "key_ring.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <strings.h>

#include <algorithm>
#include <sstream>
#include <string>

#include "oteg/status.h"

namespace oteg {
namespace {

constexpr std::array<std::string_view, 3> kRoleNames = {"read", "write", "admin"};

std::array<unsigned char, 32> DigestOf(std::string_view key) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(key.data()), key.size(), digest.data());
  return digest;
}

}  // namespace

absl::Status KeyRing::Add(Role role, std::string_view key) {
  if (key.empty() || !std::ranges::all_of(key, [](char c) { return c > ' ' && c <= '~'; })) {
    return Invalid("the {} key must be printable ASCII, with no spaces, and not empty",
                   kRoleNames[static_cast<size_t>(role)]);
  }
  keys_.push_back({DigestOf(key), role});
  return absl::OkStatus();
}

absl::Status KeyRing::AddLines(std::string_view text) {
  std::istringstream lines{std::string(text)};
  const size_t before = keys_.size();
  int number = 0;
  for (std::string line; std::getline(lines, line);) {
    ++number;
    std::string role;
    std::string key;
    std::string extra;
    std::istringstream(line) >> role >> key >> extra;
    if (role.empty() || role[0] == '#') continue;
    const auto* named = std::ranges::find(kRoleNames, role);
    if (named == kRoleNames.end() || !extra.empty()) {
      return Invalid("line {}: must be read, write or admin, then one key", number);
    }
    OTEG_RETURN_IF_ERROR(Prefixed(fmt::format("line {}: ", number),
                                  Add(static_cast<Role>(named - kRoleNames.begin()), key)));
  }
  return keys_.size() > before ? absl::OkStatus() : Invalid("it has no keys");
}

absl::Status KeyRing::Authorize(std::string_view key, Role needed) const {
  if (keys_.empty()) return absl::OkStatus();
  if (key.empty()) {
    return absl::UnauthenticatedError(
        "this server needs an API key: send \"authorization: Bearer KEY\"");
  }
  const auto digest = DigestOf(key);
  unsigned roles = 0;  // Bit r is set if the key has role r.
  for (const Key& known : keys_) {
    const bool same = CRYPTO_memcmp(digest.data(), known.digest.data(), digest.size()) == 0;
    roles |= static_cast<unsigned>(same) << static_cast<unsigned>(known.role);
  }
  if (roles == 0)
    return absl::UnauthenticatedError("the API key is not one that this server knows");
  if (roles >> static_cast<unsigned>(needed) != 0) return absl::OkStatus();
  return Error(Code::kPermissionDenied, "this call needs a key with the {} role",
               kRoleNames[static_cast<size_t>(needed)]);
}

std::string_view BearerKey(std::string_view header) {
  constexpr std::string_view kScheme = "Bearer ";
  const bool is_bearer = header.size() > kScheme.size() &&
                         strncasecmp(header.data(), kScheme.data(), kScheme.size()) == 0;
  return is_bearer ? header.substr(kScheme.size()) : std::string_view();
}

}  // namespace oteg
