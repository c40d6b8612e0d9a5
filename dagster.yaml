# For `dagster dev` in this folder. `tempo-atlas schedule` uses pipelines/dagster.yaml.
telemetry:
  enabled: false
