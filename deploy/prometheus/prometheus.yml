global:
  scrape_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: oteg
    authorization: {credentials_file: /tmp/oteg-key}
    # In the compose files, every replica answers to this name.
    dns_sd_configs:
      - {names: [oteg-metrics], type: A, port: 8080}
