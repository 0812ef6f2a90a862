// One function for each command. Each prints its own result.
#pragma once

#include "cli/arguments.h"

namespace oteg {

// Asks first, at a terminal.
absl::Status ConfirmDeletion(const Arguments& arguments, const std::string& what);

absl::Status RunModelCreate(const Arguments& arguments);
absl::Status RunModelList(const Arguments& arguments);
absl::Status RunModelShow(const Arguments& arguments);
absl::Status RunModelDelete(const Arguments& arguments);
absl::Status RunSnapshotCreate(const Arguments& arguments);
absl::Status RunSnapshotDelete(const Arguments& arguments);
absl::Status RunSnapshotList(const Arguments& arguments);
absl::Status RunSnapshotRestore(const Arguments& arguments);
absl::Status RunAliasSet(const Arguments& arguments);
absl::Status RunAliasList(const Arguments& arguments);
absl::Status RunAliasDelete(const Arguments& arguments);
absl::Status RunHealth(const Arguments& arguments);

absl::Status RunPredict(const Arguments& arguments);
absl::Status RunFeedback(const Arguments& arguments);
absl::Status RunRecommend(const Arguments& arguments);
absl::Status RunSimilar(const Arguments& arguments);
absl::Status RunRecommendAll(const Arguments& arguments);
absl::Status RunAudience(const Arguments& arguments);
absl::Status RunShown(const Arguments& arguments);
absl::Status RunReport(const Arguments& arguments);
absl::Status RunForget(const Arguments& arguments);

absl::Status RunPlacementSet(const Arguments& arguments);
absl::Status RunPlacementList(const Arguments& arguments);
absl::Status RunPlacementDelete(const Arguments& arguments);
absl::Status RunPlacementExport(const Arguments& arguments);
absl::Status RunPlacementApply(const Arguments& arguments);

absl::Status RunItemEdit(const Arguments& arguments);
absl::Status RunItemSet(const Arguments& arguments);
absl::Status RunItemLoad(const Arguments& arguments);
absl::Status RunItemShow(const Arguments& arguments);
absl::Status RunItemList(const Arguments& arguments);
absl::Status RunItemForget(const Arguments& arguments);
absl::Status RunUserSet(const Arguments& arguments);
absl::Status RunUserLoad(const Arguments& arguments);
absl::Status RunUserShow(const Arguments& arguments);
absl::Status RunUserList(const Arguments& arguments);
absl::Status RunUserExport(const Arguments& arguments);
absl::Status RunUserMerge(const Arguments& arguments);
absl::Status RunUserClearDislikes(const Arguments& arguments);

absl::Status RunExport(const Arguments& arguments);
absl::Status RunImport(const Arguments& arguments);
absl::Status RunLoad(const Arguments& arguments);
absl::Status RunEvaluate(const Arguments& arguments);
absl::Status RunDemo(const Arguments& arguments);

}  // namespace oteg
