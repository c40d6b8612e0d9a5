telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
# Without this, a run that was killed would hold its place in the queue for ever.
run_monitoring:
  enabled: true
  max_runtime_seconds: 21600
python_logs:
  managed_python_loggers: [tempo_atlas]
  python_log_level: INFO
# The sensor looks every few seconds, and each look is a row.
retention:
  sensor:
    purge_after_days:
      skipped: 1
