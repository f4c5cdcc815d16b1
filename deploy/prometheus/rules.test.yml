# promtool test rules rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a busy, healthy deployment raises nothing
    interval: 1m
    input_series:
      - {series: 'sigdb_build_info{role="intake"}', values: 1x90}
      - {series: 'sigdb_build_info{role="hasher"}', values: 1x90}
      - {series: 'sigdb_build_info{role="searcher"}', values: 1x90}
      - {series: 'sigdb_build_info{role="collector"}', values: 1x90}
      - {series: 'sigdb_ready', values: 1x90}
      - {series: 'sigdb_backlog_chunks', values: 5x90}
      - {series: 'sigdb_entries_scored_total', values: 0+100x90}
      - {series: 'sigdb_jobs_total{outcome="failed"}', values: 3x90}
      - {series: 'sigdb_dead_letters_waiting', values: 0x90}
      - {series: 'sigdb_job_duration_seconds_bucket{outcome="done",le="300"}', values: 0+1x90}
      - {series: 'sigdb_job_duration_seconds_bucket{outcome="done",le="+Inf"}', values: 0+1x90}
      - {series: 'sigdb_stored_query_bytes', values: 10x90}
      - {series: 'sigdb_stored_query_limit_bytes', values: 100x90}
      - {series: 'sigdb_refusals_total{reason="unauthorized"}', values: 0+5x90}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 60m, exp_samples: []}

  - name: SigdbServiceMissing
    interval: 1m
    input_series:
      - {series: 'sigdb_build_info{role="intake"}', values: 1x90}
      - {series: 'sigdb_build_info{role="hasher"}', values: 1x90}
      - {series: 'sigdb_build_info{role="collector"}', values: 1x90}
    alert_rule_test:
      - alertname: SigdbServiceMissing
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: critical, role: searcher}
            exp_annotations:
              summary: "No searcher is running."
              runbook: "Start one, and read the last lines of its log."

  - name: SigdbNotReady
    interval: 1m
    input_series:
      - {series: 'sigdb_ready', values: 1x30 0x60}
    alert_rule_test:
      - alertname: SigdbNotReady
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "A service can't reach something that it needs."
              runbook: "Its log names the dependency and the error, as its /readyz does."

  - name: SigdbBacklogStuck
    interval: 1m
    input_series:
      - {series: 'sigdb_backlog_chunks', values: 5x90}
      - {series: 'sigdb_entries_scored_total', values: 0+100x10 1000x80}
    alert_rule_test:
      - alertname: SigdbBacklogStuck
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "Chunks wait, and none is being scored."
              runbook: "Check that hashers and searchers are ready, and that RabbitMQ has no memory or disk alarm."

  - name: SigdbJobsFailing
    interval: 1m
    input_series:
      - {series: 'sigdb_jobs_total{outcome="failed"}', values: 0x55 1x30}
    alert_rule_test:
      - alertname: SigdbJobsFailing
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Jobs have failed."
              runbook: "`sigdb admin jobs` gives each one's reason."

  - name: SigdbDeadLetters
    interval: 1m
    input_series:
      - {series: 'sigdb_dead_letters_waiting', values: 2x90}
    alert_rule_test:
      - alertname: SigdbDeadLetters
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Messages could not be handled."
              runbook: "Read `sigdb admin dead-letters`, mend the cause, then `sigdb admin replay` or `discard`."

  - name: SigdbJobsSlow
    interval: 1m
    input_series:
      - {series: 'sigdb_job_duration_seconds_bucket{outcome="done",le="300"}', values: 0+1x90}
      - {series: 'sigdb_job_duration_seconds_bucket{outcome="done",le="900"}', values: 0+2x90}
      - {series: 'sigdb_job_duration_seconds_bucket{outcome="done",le="+Inf"}', values: 0+2x90}
    alert_rule_test:
      - alertname: SigdbJobsSlow
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "One job in ten takes over five minutes."
              runbook: "Add searchers, or raise the autoscaler's maximum, and check that they run the ifma or avx2 kernel."

  - name: SigdbQueryRoomLow
    interval: 1m
    input_series:
      - {series: 'sigdb_stored_query_bytes', values: 90x90}
      - {series: 'sigdb_stored_query_limit_bytes', values: 100x90}
    alert_rule_test:
      - alertname: SigdbQueryRoomLow
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Intake will soon refuse queries for lack of room."
              runbook: "Add searchers, or raise stored_queries_mib and Redis's memory with it."

  - name: SigdbManyUnauthorized
    interval: 1m
    input_series:
      - {series: 'sigdb_refusals_total{reason="unauthorized"}', values: 0+600x90}
    alert_rule_test:
      - alertname: SigdbManyUnauthorized
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Requests with wrong tokens keep coming."
              runbook: "The audit records give their addresses; block those in front of intake."

  - name: SigdbTargetDown
    interval: 1m
    input_series:
      - {series: 'up{job="sigdb"}', values: 1x30 0x60}
    alert_rule_test:
      - alertname: SigdbTargetDown
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sigdb}
            exp_annotations:
              summary: "A replica can't be scraped."
              runbook: "It may be crashing or out of memory: look at its restarts and its last log."
