rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'oteg_model_loss{model="bad", predictor="model"}', values: 2+0x90}
      - {series: 'oteg_model_loss{model="bad", predictor="running_mean"}', values: 1+0x90}
      - {series: 'oteg_model_loss{model="good", predictor="model"}', values: 1+0x90}
      - {series: 'oteg_model_loss{model="good", predictor="running_mean"}', values: 2+0x90}
      - {series: 'oteg_model_snapshot_age_seconds{model="idle"}', values: 0+60x90}
      - {series: 'oteg_model_unsnapshotted_steps{model="idle"}', values: 0+0x90}
      - {series: 'oteg_model_changes_detected{model="shaken"}', values: 3+0x50 4+0x40}
    alert_rule_test:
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
      - {eval_time: 70m, alertname: OtegSnapshotsStalled, exp_alerts: []}
