#include "cli/catalog_match.h"

#include <algorithm>
#include <bit>

#include "cli/terminal.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr size_t kFirstItemsSampled = 16;
constexpr size_t kFewestToMatch = 5;
constexpr int64_t kItemsListed = 1000;

}  // namespace

void AddToSample(const Id& item, int64_t row, std::vector<Id>& sample) {
  if ((sample.size() < kFirstItemsSampled || std::has_single_bit(static_cast<uint64_t>(row))) &&
      std::ranges::count(sample, item) == 0)
    sample.push_back(item);
}

void WarnIfNoneMatch(Client& client, const std::string& model, const std::vector<Id>& sample,
                     ItemSource source) {
  if (sample.size() < kFewestToMatch) return;
  const auto is_from_other = [source](const Item& item) {
    return source == ItemSource::kLog ? item.catalogued : item.events > 0;
  };
  std::vector<Item> others =
      client.ListItems(model, {}, {kItemsListed}).value_or(Page<Item>()).entries;
  std::erase_if(others, std::not_fn(is_from_other));
  const auto matches = [&](const Id& id) {
    const absl::StatusOr<Item> item = client.GetItem(model, id);
    return item.ok() ? is_from_other(*item) : !absl::IsNotFound(item.status());
  };
  if (others.size() < kFewestToMatch || std::ranges::any_of(sample, matches)) return;
  source == ItemSource::kLog ? WarnOfOtherIds(sample[0], others[0].id)
                             : WarnOfOtherIds(others[0].id, sample[0]);
}

void WarnOfOtherIds(const Id& in_log, const Id& in_catalog) {
  Tell(fmt::format(
      "warning: none of the log's items that were looked up, such as {}, is in the catalogue, "
      "which "
      "has ids such as {}. If these are two kinds of id, choose the same kind in each with --item",
      Quoted(TextOf(in_log)), Quoted(TextOf(in_catalog))));
}

}  // namespace oteg
