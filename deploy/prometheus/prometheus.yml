global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: sigdb
    # By DNS, so that every replica of `docker compose up --scale` is found.
    dns_sd_configs:
      - names: [intake, hasher, searcher, collector, decrypt]
        type: A
        port: 9460
