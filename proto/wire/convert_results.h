// As convert.h, for reports, results and arms.
#pragma once

#include "oteg/v1/model_service.pb.h"
#include "wire/convert.h"

namespace oteg {

Arm FromWire(const v1::Arm& wire);
Split FromWire(const v1::Alias& wire);
ResultsQuery FromWire(const v1::GetResultsRequest& wire);
Results FromWire(const v1::GetResultsResponse& wire);

void ToWire(const Arm& arm, v1::Arm& wire);
void ToWire(const Split& split, v1::Alias& wire);
void ToWire(const ResultsQuery& query, v1::GetResultsRequest& wire);
void ToWire(const Results& results, v1::GetResultsResponse& wire);

// For a ListReport, or a ReportListRequest.
template <typename Message>
ListReport ReportIn(const Message& wire) {
  return {wire.list_id(), UserOf(wire), AllFromWire<Id>(wire.items(), &ItemOf<v1::ItemId>),
          TimeOf(wire)};
}
void ToWire(const ListReport& report, v1::ListReport& wire);

}  // namespace oteg
