global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: subrelay
    # The name has an address for each relay.
    dns_sd_configs: [{names: [relay], type: A, port: 8547}]
