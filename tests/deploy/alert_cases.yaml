# For `promtool test rules`.
rule_files: [../../deploy/prometheus/rules.yaml]
evaluation_interval: 1m
tests:
  - name: a healthy pair of replicas, with a hand-over and a steady queue
    interval: 1m
    input_series:
      - {series: 'emuplan_database_up{instance="a"}', values: 1x60}
      - {series: 'emuplan_database_errors_total{instance="a"}', values: 3x60}
      - {series: 'emuplan_jobs_ended_total{instance="a",state="succeeded"}', values: 0+1x60}
      - {series: 'emuplan_job_recoveries_total{instance="a",cause="handover"}', values: 0+1x60}
      - {series: 'emuplan_jobs_queued{instance="a"}', values: 5x60}
      - {series: 'emuplan_jobs_queued{instance="b"}', values: _x20 5x40}
    promql_expr_test:
      - {expr: "count_over_time(ALERTS[1h])", eval_time: 60m, exp_samples: []}
  - name: everything goes wrong
    interval: 1m
    input_series:
      - {series: 'emuplan_database_up{instance="a"}', values: 0x60}
      - {series: 'emuplan_database_errors_total{instance="a"}', values: 0+1x60}
      - {series: 'emuplan_jobs_ended_total{instance="a",state="failed"}', values: 0x55 1x5}
      - {series: 'emuplan_job_recoveries_total{instance="a",cause="worker_lost"}', values: 0x55 1x5}
      - {series: 'emuplan_jobs_queued{instance="a"}', values: 0+1x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - {labels: '{alertname="EmuplanDatabaseDown"}', value: 1}
          - {labels: '{alertname="EmuplanDatabaseErrors"}', value: 1}
          - {labels: '{alertname="EmuplanJobsFailed"}', value: 1}
          - {labels: '{alertname="EmuplanJobsRecovered"}', value: 1}
          - {labels: '{alertname="EmuplanQueueGrowing"}', value: 1}
