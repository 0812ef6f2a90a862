groups:
  - name: oteg
    rules:
      # A dead server may leave service discovery, and then has no `up` at all, so they are counted.
      # The number to expect is the StatefulSet's, if kube-state-metrics is scraped. If not, it is
      # the most that lasted five minutes in the past day: a replaced server briefly counts twice.
      - alert: OtegDown
        expr: >
          up{job="oteg"} == 0
          or absent(up{job="oteg"})
          or count by (job) (up{job="oteg"}) < on () group_left () (
            sum(max by (namespace) (kube_statefulset_replicas{statefulset="oteg"}))
            or max_over_time(min_over_time(count(up{job="oteg"})[5m:1m])[1d:1m]))
        for: 2m
        labels: {severity: page}
        annotations: {summary: "An oteg server does not answer."}
      - alert: OtegModelNotReady
        expr: oteg_model_ready == 0
        for: 15m  # It is also 0 while the model recovers.
        labels: {severity: page}
        annotations: {summary: "{{ $labels.model }} is read-only, damaged, out of memory or slow to recover; `oteg model show` says why."}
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
      - alert: OtegReplicaDiverged
        expr: oteg_replica_divergences > oteg_replica_divergences offset 30m
        labels: {severity: warn}
        annotations: {summary: "A replica differed from the others, and has reloaded a model; its log says which."}
      - alert: OtegSlowPredictions
        expr: >
          histogram_quantile(0.99, sum by (instance, le)
          (rate(oteg_call_duration_seconds_bucket{method="Predict"}[5m]))) > 0.05
        for: 10m
        labels: {severity: warn}
        annotations: {summary: "Predict's 99th percentile is over 50 ms."}
      - alert: OtegSnapshotsStalled
        # Not their age: on NATS, a large model may rightly go a day without one.
        expr: oteg_model_snapshot_failures > 0
        for: 15m
        labels: {severity: warn}
        annotations: {summary: "Snapshots of {{ $labels.model }} are failing."}
      - alert: OtegMemoryNearlyFull
        expr: oteg_memory_used_bytes / (oteg_memory_limit_bytes > 0) > 0.9
        for: 10m
        labels: {severity: warn}
        annotations: {summary: "A server has used over 90% of the memory that it may give its models."}
      - alert: OtegWorseThanTheMean
        expr: >
          oteg_model_loss{predictor="model"}
          > ignoring (predictor) 1.1 * oteg_model_loss{predictor="running_mean"}
        for: 1h
        labels: {severity: warn}
        annotations: {summary: "{{ $labels.model }} predicts worse than the running mean."}
      - alert: OtegClickModelFellBack
        expr: oteg_placement_fallback == 1
        for: 1h
        labels: {severity: warn}
        annotations: {summary: "{{ $labels.model }} is back in the usual order at {{ $labels.placement }}."}
      - alert: OtegDataChanged
        expr: oteg_model_changes_detected > oteg_model_changes_detected offset 30m
        labels: {severity: warn}
        annotations: {summary: "{{ $labels.model }} has found its data changed, and dropped some of what it knew."}
