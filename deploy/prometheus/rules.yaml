# Alerts on emuplan's metrics, for Prometheus' rule_files. docs/operations.md says what to do about each.
groups:
  - name: emuplan
    rules:
      - alert: EmuplanDatabaseDown
        expr: emuplan_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its database, or cannot write to it"
      - alert: EmuplanDatabaseErrors
        expr: sum without (instance, pod) (increase(emuplan_database_errors_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: The database has failed transactions in the last 15 minutes
      - alert: EmuplanJobsFailed
        expr: sum without (instance, pod, state) (increase(emuplan_jobs_ended_total{state="failed"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Jobs have failed in the last 15 minutes
      - alert: EmuplanJobsRecovered
        expr: sum without (instance, pod) (increase(emuplan_job_recoveries_total{cause!="handover"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Jobs were started again after {{ $labels.cause }}"
      # Every replica reports the whole queue.
      - record: emuplan:jobs_queued:max
        expr: max without (instance, pod) (emuplan_jobs_queued)
      - alert: EmuplanQueueGrowing
        expr: emuplan:jobs_queued:max > emuplan:jobs_queued:max offset 15m
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The queue of jobs has been growing for 30 minutes
