rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'oteg_model_loss{model="bad", predictor="model"}', values: 2+0x90}
      - {series: 'oteg_model_loss{model="bad", predictor="running_mean"}', values: 1+0x90}
      - {series: 'oteg_model_loss{model="good", predictor="model"}', values: 1+0x90}
      - {series: 'oteg_model_loss{model="good", predictor="running_mean"}', values: 2+0x90}
      - {series: 'oteg_model_changes_detected{model="shaken"}', values: 3+0x50 4+0x40}
      - {series: 'oteg_placement_fallback{model="shop", placement="home"}', values: 1+0x90}
      - {series: 'oteg_placement_fallback{model="shop", placement="cart"}', values: 1+0x30 0+0x60}
    alert_rule_test:
      - eval_time: 70m
        alertname: OtegClickModelFellBack
        exp_alerts:
          - exp_labels: {model: shop, placement: home, severity: warn}
            exp_annotations: {summary: "shop is back in the usual order at home."}
      - {eval_time: 45m, alertname: OtegDataChanged, exp_alerts: []}
      - eval_time: 55m
        alertname: OtegDataChanged
        exp_alerts:
          - exp_labels: {model: shaken, severity: warn}
            exp_annotations: {summary: "shaken has found its data changed, and dropped some of what it knew."}
      - eval_time: 70m
        alertname: OtegWorseThanTheMean
        exp_alerts:
          - exp_labels: {model: bad, severity: warn}
            exp_annotations: {summary: "bad predicts worse than the running mean."}

  - name: a replica that is listed and does not answer
    interval: 1m
    input_series:
      - {series: 'up{job="oteg", instance="a"}', values: 1+0x30}
      - {series: 'up{job="oteg", instance="b"}', values: 1+0x10 0+0x20}
    alert_rule_test:
      - {eval_time: 10m, alertname: OtegDown, exp_alerts: []}
      - eval_time: 15m
        alertname: OtegDown
        exp_alerts:
          - exp_labels: {job: oteg, instance: b, severity: page}
            exp_annotations: &down {summary: "An oteg server does not answer."}

  - name: a replica that leaves discovery, until another takes its place
    interval: 1m
    input_series:
      - {series: 'up{job="oteg", instance="a"}', values: 1+0x130}
      - {series: 'up{job="oteg", instance="b"}', values: 1+0x130}
      - {series: 'up{job="oteg", instance="c"}', values: 1+0x10 stale}
      - {series: 'up{job="oteg", instance="d"}', values: _x120 1+0x10}
    alert_rule_test:
      - {eval_time: 10m, alertname: OtegDown, exp_alerts: []}
      - eval_time: 14m
        alertname: OtegDown
        exp_alerts: &missing
          - {exp_labels: {job: oteg, severity: page}, exp_annotations: *down}
      - {eval_time: 115m, alertname: OtegDown, exp_alerts: *missing}
      - {eval_time: 125m, alertname: OtegDown, exp_alerts: []}

  - name: a replica that is replaced, and briefly has two addresses
    interval: 1m
    input_series:
      - {series: 'up{job="oteg", instance="a"}', values: 1+0x30}
      - {series: 'up{job="oteg", instance="old"}', values: 1+0x11 stale}
      - {series: 'up{job="oteg", instance="new"}', values: _x10 1+0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: OtegDown, exp_alerts: []}

  - name: a StatefulSet that is scaled down, then up by a pod that never starts
    interval: 1m
    input_series:
      - {series: 'up{job="oteg", instance="a"}', values: 1+0x40}
      - {series: 'up{job="oteg", instance="b"}', values: 1+0x10 stale}
      - {series: 'kube_statefulset_replicas{statefulset="oteg"}', values: 2+0x10 1+0x15 2+0x15}
    alert_rule_test:
      - {eval_time: 20m, alertname: OtegDown, exp_alerts: []}
      - {eval_time: 35m, alertname: OtegDown, exp_alerts: *missing}

  - name: no server at all
    interval: 1m
    input_series:
      - {series: 'up{job="oteg", instance="a"}', values: 1+0x10 stale}
    alert_rule_test:
      - {eval_time: 15m, alertname: OtegDown, exp_alerts: *missing}

  - name: models and memory
    interval: 1m
    input_series:
      - {series: 'oteg_model_ready{model="recovering"}', values: 0+0x10 1+0x30}
      - {series: 'oteg_model_ready{model="huge"}', values: 0+0x40}
      - {series: 'oteg_model_snapshot_age_seconds{model="large"}', values: 80000+60x40}
      - {series: 'oteg_model_unsnapshotted_steps{model="large"}', values: 1+1x40}
      - {series: 'oteg_model_snapshot_failures{model="large"}', values: 0+0x15 1 2 0+0x20}
      - {series: 'oteg_model_snapshot_failures{model="stuck"}', values: 0+1x40}
      - {series: 'oteg_memory_used_bytes{instance="full"}', values: 91+0x40}
      - {series: 'oteg_memory_limit_bytes{instance="full"}', values: 100+0x40}
      - {series: 'oteg_memory_used_bytes{instance="roomy"}', values: 89+0x40}
      - {series: 'oteg_memory_limit_bytes{instance="roomy"}', values: 100+0x40}
    alert_rule_test:
      - {eval_time: 10m, alertname: OtegModelNotReady, exp_alerts: []}
      - eval_time: 20m
        alertname: OtegModelNotReady
        exp_alerts:
          - exp_labels: {model: huge, severity: page}
            exp_annotations:
              summary: "huge is read-only, damaged, out of memory or slow to recover; `oteg model show` says why."
      - eval_time: 17m
        alertname: OtegSnapshotsStalled
        exp_alerts:
          - exp_labels: {model: stuck, severity: warn}
            exp_annotations: {summary: "Snapshots of stuck are failing."}
      - eval_time: 20m
        alertname: OtegMemoryNearlyFull
        exp_alerts:
          - exp_labels: {instance: full, severity: warn}
            exp_annotations: {summary: "A server has used over 90% of the memory that it may give its models."}
