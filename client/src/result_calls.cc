// Reports, results, and the arms of aliases.
#include "connection.h"
#include "oteg/status.h"
#include "reporter.h"
#include "wire/convert_results.h"

namespace oteg {

absl::StatusOr<ReportReply> Client::ReportLists(const std::string& model,
                                                std::span<const ListReport> reports) {
  auto request = About<v1::BatchReportListsRequest>(model);
  for (const ListReport& report : reports) ToWire(report, *request.add_reports());
  v1::BatchReportListsResponse response;
  OTEG_RETURN_IF_ERROR(connection_->Call("/oteg.v1.PredictionService/BatchReportLists", request,
                                         response, Connection::Retry::kSafe));
  return ReportReply{response.duplicates(), static_cast<uint64_t>(response.revision())};
}

void Client::Report(const std::string& model, ListReport report) {
  reporter_->Post({model, std::move(report)});
}

void Client::Report(const std::string& model, Event event) {
  if (event.request_id.empty()) event.request_id = connection_->NewRequestId();
  reporter_->Post({model, std::move(event)});
}

ReportCounts Client::Flush(absl::Duration timeout) { return reporter_->Flush(timeout); }

absl::StatusOr<Results> Client::GetResults(const std::string& model, const ResultsQuery& query) {
  auto request = About<v1::GetResultsRequest>(model);
  ToWire(query, request);
  v1::GetResultsResponse response;
  OTEG_RETURN_IF_ERROR(connection_->Call("/oteg.v1.ModelService/GetResults", request, response,
                                         Connection::Retry::kSafe));
  return FromWire(response);
}

absl::StatusOr<Split> Client::SetArms(const std::string& alias, const std::vector<Arm>& arms) {
  v1::SetAliasRequest request;
  request.set_alias(alias);
  for (const Arm& arm : arms) ToWire(arm, *request.add_arms());
  v1::Alias response;
  OTEG_RETURN_IF_ERROR(connection_->Call("/oteg.v1.ModelService/SetAlias", request, response,
                                         Connection::Retry::kNever));
  return FromWire(response);
}

absl::StatusOr<Splits> Client::ListSplits() {
  v1::ListAliasesResponse response;
  OTEG_RETURN_IF_ERROR(connection_->Call("/oteg.v1.ModelService/ListAliases",
                                         v1::ListAliasesRequest(), response,
                                         Connection::Retry::kSafe));
  Splits splits;
  for (const v1::Alias& each : response.aliases()) splits[each.alias()] = FromWire(each);
  return splits;
}

}  // namespace oteg
