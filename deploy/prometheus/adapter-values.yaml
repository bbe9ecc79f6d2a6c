# Helm values for prometheus-adapter, which gives the autoscaler its two metrics.
# The scraped series need the labels `namespace` and `pod`.
rules:
  external:
    - seriesQuery: emuplan_jobs_queued{namespace!=""}
      resources:
        overrides:
          namespace: {resource: namespace}
      # Every replica reports the whole queue.
      metricsQuery: max(<<.Series>>{<<.LabelMatchers>>})
  custom:
    - seriesQuery: emuplan_solves_running{namespace!="",pod!=""}
      resources:
        overrides:
          namespace: {resource: namespace}
          pod: {resource: pod}
      metricsQuery: max(avg_over_time(<<.Series>>{<<.LabelMatchers>>}[2m])) by (<<.GroupBy>>)
