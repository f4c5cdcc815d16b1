groups:
  - name: sigdb
    rules:
      - alert: SigdbServiceMissing
        expr: |
          label_replace(absent(sigdb_build_info{role=~"intake|all"}), "role", "intake", "", "")
          or label_replace(absent(sigdb_build_info{role=~"hasher|all"}), "role", "hasher", "", "")
          or label_replace(absent(sigdb_build_info{role=~"searcher|all"}), "role", "searcher", "", "")
          or label_replace(absent(sigdb_build_info{role=~"collector|all"}), "role", "collector", "", "")
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No {{ $labels.role }} is running."
          runbook: "Start one, and read the last lines of its log."

      - alert: SigdbTargetDown
        expr: up{job=~"sigdb.*"} == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A replica can't be scraped."
          runbook: "It may be crashing or out of memory: look at its restarts and its last log."

      - alert: SigdbNotReady
        expr: sigdb_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "A service can't reach something that it needs."
          runbook: "Its log names the dependency and the error, as its /readyz does."

      - alert: SigdbBacklogStuck
        expr: >-
          max(min_over_time(sigdb_backlog_chunks[10m])) > 0
          unless on() sum(rate(sigdb_entries_scored_total[10m])) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Chunks wait, and none is being scored."
          runbook: "Check that hashers and searchers are ready, and that RabbitMQ has no memory or disk alarm."

      - alert: SigdbJobsFailing
        expr: sum(increase(sigdb_jobs_total{outcome="failed"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Jobs have failed."
          runbook: "`sigdb admin jobs` gives each one's reason."

      - alert: SigdbDeadLetters
        expr: max(sigdb_dead_letters_waiting) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Messages could not be handled."
          runbook: "Read `sigdb admin dead-letters`, mend the cause, then `sigdb admin replay` or `discard`."

      - alert: SigdbJobsSlow
        expr: >-
          histogram_quantile(0.9,
          sum by (le) (rate(sigdb_job_duration_seconds_bucket{outcome="done"}[30m]))) > 300
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "One job in ten takes over five minutes."
          runbook: "Add searchers, or raise the autoscaler's maximum, and check that they run the ifma or avx2 kernel."

      - alert: SigdbQueryRoomLow
        expr: max(sigdb_stored_query_bytes) / max(sigdb_stored_query_limit_bytes) > 0.8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Intake will soon refuse queries for lack of room."
          runbook: "Add searchers, or raise stored_queries_mib and Redis's memory with it."

      - alert: SigdbManyUnauthorized
        expr: sum(rate(sigdb_refusals_total{reason="unauthorized"}[10m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Requests with wrong tokens keep coming."
          runbook: "The audit records give their addresses; block those in front of intake."
