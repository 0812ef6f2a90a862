apiVersion: 1
providers:
  - {name: oteg, type: file, options: {path: /etc/oteg/dashboards}}
