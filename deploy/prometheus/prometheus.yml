global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml
  - alerts.yml

scrape_configs:
  - job_name: grantd # The alerts and the dashboard select this name.
    file_sd_configs:
      - files: [targets.yml]
