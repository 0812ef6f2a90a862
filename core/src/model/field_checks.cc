#include "model/field_checks.h"

#include "base/checks.h"
#include "learner/learner.h"
#include "results/list_id.h"

namespace oteg {
namespace {

bool IsLabel(std::string_view text) {
  return !text.empty() && text.size() <= kMaxTagBytes && IsUtf8(text);
}

absl::Status BadLabel(std::string_view field, std::string_view text) {
  return Invalid("{} = {}: must be 1 to {} bytes of UTF-8", field, Quoted(text), kMaxTagBytes);
}

std::string UtcText(absl::Time time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", time, absl::UTCTimeZone());
}

absl::Status CheckNumbers(std::string_view field, const std::map<std::string, double>& numbers) {
  for (const auto& [name, value] : numbers) {
    if (!IsLabel(name)) return BadLabel(fmt::format("{} has a name", field), name);
    if (const absl::Status status = CheckNumber("", value); !status.ok())
      return Prefixed(fmt::format("{}[{}]", field, Quoted(name)), status);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckTag(std::string_view field, std::string_view text) {
  return IsLabel(text) ? absl::OkStatus() : BadLabel(field, text);
}

absl::Status CheckTags(std::string_view field, const std::vector<std::string>& tags, size_t most) {
  if (tags.size() > most) {
    return Invalid("{} has {} entries: at most {} are allowed", field, tags.size(), most);
  }
  for (size_t at = 0; at < tags.size(); ++at) {
    if (!IsLabel(tags[at])) return BadLabel(fmt::format("{}[{}]", field, at), tags[at]);
  }
  return absl::OkStatus();
}

absl::Status CheckTagsInCall(std::string_view field, size_t tags) {
  if (tags <= kMaxTagsInCall) return absl::OkStatus();
  return Invalid("{} has {} tags in all, numbers included: at most {} fit in one call", field, tags,
                 kMaxTagsInCall);
}

absl::Status CheckTime(std::string_view field, std::optional<absl::Time> time) {
  constexpr absl::Time kYear1 = absl::FromUnixSeconds(-62'135'596'800);
  constexpr absl::Time kYear10000 = absl::FromUnixSeconds(253'402'300'800);
  if (!time || (*time >= kYear1 && *time < kYear10000)) return absl::OkStatus();
  return Invalid("{}: must be a valid time in the years 1 to 9999", field);
}

absl::Status CheckTimeAndTags(const ModelConfig& config, std::optional<absl::Time> time,
                              const std::vector<std::string>& tags) {
  constexpr absl::Time kYear2200 = absl::FromUnixSeconds(7'258'118'400);
  OTEG_RETURN_IF_ERROR(CheckTime("time", time));
  if (time && config.loss == Loss::kRanking && (*time < kEarliestEventTime || *time >= kYear2200))
    return Invalid("time = {}: must be in the years 1900 to 2199", UtcText(*time));
  return CheckTags("tags", tags, kMaxContextTags);
}

absl::Status CheckEventFields(const ModelConfig& config, const Event& event) {
  OTEG_RETURN_IF_ERROR(CheckTimeAndTags(config, event.time, event.tags));
  if (!event.type.empty() && !IsLabel(event.type)) return BadLabel("type", event.type);
  OTEG_RETURN_IF_ERROR(CheckNumber("amount", event.amount));
  if (event.bookmark && !IsLabel(event.bookmark->name))
    return BadLabel("bookmark.name", event.bookmark->name);
  if (event.bookmark && event.bookmark->position < 1)
    return Invalid("bookmark.position = {}: must be positive", event.bookmark->position);
  if (!event.list_id.empty())
    OTEG_RETURN_IF_ERROR(ListId::Parse(event.list_id, event.cell.user).status());
  return CheckFeedback(config, event);
}

absl::Status CheckNotAhead(std::optional<absl::Time> time, absl::Time now) {
  if (time <= now + absl::Seconds(kMaxSecondsAhead)) return absl::OkStatus();
  return Invalid(
      "time = {}: is over an hour ahead of the clock, which says {}; check its unit and time zone",
      UtcText(*time), UtcText(now));
}

absl::Status CheckNotAhead(const ModelConfig& config, const Event& event, absl::Time now) {
  return config.loss == Loss::kRanking ? CheckNotAhead(event.time, now) : absl::OkStatus();
}

absl::Status CheckIds(std::string_view field, const IdTable& items, const std::vector<Id>& ids) {
  OTEG_RETURN_IF_ERROR(CheckBatchSize(field, ids.size()));
  for (size_t at = 0; at < ids.size(); ++at) {
    if (const absl::Status status = items.Check(ids[at]); !status.ok()) {
      return Prefixed(fmt::format("{}[{}].", field, at), status);
    }
  }
  return absl::OkStatus();
}

absl::Status CheckItemFields(const Item& item, ItemFields fields) {
  OTEG_RETURN_IF_ERROR(CheckTags("tags", item.tags, kMaxTags));
  OTEG_RETURN_IF_ERROR(CheckTime("expire_time", item.expire_time));
  if (item.title.size() > kMaxTitleBytes || !IsUtf8(item.title)) {
    return Invalid("title = {}: must be at most {} bytes of UTF-8", Quoted(item.title),
                   kMaxTitleBytes);
  }
  OTEG_RETURN_IF_ERROR(CheckNumbers("numbers", item.numbers));
  OTEG_RETURN_IF_ERROR(CheckTags("labels", item.labels, kMaxTags));
  for (const auto& [field, ignored] : {std::pair("tags", !fields.tags && !item.tags.empty()),
                                       {"hidden", !fields.hidden && item.hidden},
                                       {"expire_time", !fields.expire_time && item.expire_time},
                                       {"title", !fields.has_title() && !item.title.empty()},
                                       {"numbers", !fields.has_numbers() && !item.numbers.empty()},
                                       {"labels", !fields.has_labels() && !item.labels.empty()}}) {
    if (ignored) return Invalid("{} is set: it is not among the fields to change", field);
  }
  return absl::OkStatus();
}

absl::Status CheckEditFields(const ItemEdit& edit) {
  OTEG_RETURN_IF_ERROR(CheckTags("add_tags", edit.add_tags, kMaxTags));
  OTEG_RETURN_IF_ERROR(CheckTags("remove_tags", edit.remove_tags, kMaxTags));
  OTEG_RETURN_IF_ERROR(CheckTags("add_labels", edit.add_labels, kMaxTags));
  OTEG_RETURN_IF_ERROR(CheckTags("remove_labels", edit.remove_labels, kMaxTags));
  OTEG_RETURN_IF_ERROR(CheckNumbers("set_numbers", edit.set_numbers));
  return CheckTags("remove_numbers", edit.remove_numbers, kMaxNumbers);
}

absl::Status CheckRanks(const ModelConfig& config, std::string_view what) {
  if (config.loss == Loss::kRanking) return absl::OkStatus();
  return Invalid("{}: it needs a ranking model, and this one has {} loss", what,
                 NameOf(config.loss));
}

std::string EventPrefix(size_t at, size_t size) {
  return size == 1 ? "event." : fmt::format("events[{}].", at);
}

std::string ReportPrefix(size_t at, size_t size) {
  return size == 1 ? "" : fmt::format("reports[{}].", at);
}

}  // namespace oteg
