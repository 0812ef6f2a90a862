groups:
  - name: oteg
    rules:
      - alert: OtegDown
        expr: up{job="oteg"} == 0 or absent(up{job="oteg"})
        for: 2m
        labels: {severity: page}
        annotations: {summary: "An oteg server does not answer."}
      - alert: OtegModelNotReady
        expr: oteg_model_ready == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.model }} is read-only or damaged; `oteg model show` says why."}
      - alert: OtegCallsFailing
        expr: >
          sum by (instance) (rate(oteg_calls_total{code=~"UNAVAILABLE|RESOURCE_EXHAUSTED|DATA_LOSS|INTERNAL"}[5m]))
          / sum by (instance) (rate(oteg_calls_total[5m])) > 0.01
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Over 1% of calls fail through no fault of the caller."}
      - alert: OtegNoQuorum
        expr: oteg_journal_reachable == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A replica cannot reach a quorum of NATS, so it refuses writes."}
      - alert: OtegReplicaBehind
        expr: oteg_replica_lag_records > 1000
        for: 5m
        labels: {severity: warn}
        annotations: {summary: "A replica is not keeping up with the journal."}
      - alert: OtegSlowPredictions
        expr: >
          histogram_quantile(0.99, sum by (instance, le)
          (rate(oteg_call_duration_seconds_bucket{method="Predict"}[5m]))) > 0.05
        for: 10m
        labels: {severity: warn}
        annotations: {summary: "Predict's 99th percentile is over 50 ms."}
      - alert: OtegSnapshotsStalled
        expr: oteg_model_unsnapshotted_steps > 0 and oteg_model_snapshot_age_seconds > 900
        for: 10m
        labels: {severity: warn}
        annotations: {summary: "{{ $labels.model }} has changed and is not being snapshotted."}
      - alert: OtegWorseThanTheMean
        expr: >
          oteg_model_loss{predictor="model"}
          > ignoring (predictor) 1.1 * oteg_model_loss{predictor="running_mean"}
        for: 1h
        labels: {severity: warn}
        annotations: {summary: "{{ $labels.model }} predicts worse than the running mean."}
      - alert: OtegDataChanged
        expr: oteg_model_changes_detected > oteg_model_changes_detected offset 30m
        labels: {severity: warn}
        annotations: {summary: "{{ $labels.model }} has found its data changed, and dropped some of what it knew."}
