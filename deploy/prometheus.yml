# For compose.yaml. Elsewhere, change the target and the token's file.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: streamcdt # alerts.yml uses this name
    authorization:
      credentials_file: /secrets/prometheus/token
    static_configs:
      - targets: ["daemon:8700"]
