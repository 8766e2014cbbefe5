# docs/metrics.md says what to do about each alert.
groups:
  - name: subrelay
    rules:
      - alert: SubrelayDown
        expr: up{job="subrelay"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."

      - alert: SubrelayLagging
        expr: subrelay_lag_seconds > 30
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A feed of {{ $labels.instance }} is {{ $value | humanizeDuration }} behind the head."

      # Lag is measured from the head, so it stays low when the head itself stops.
      - alert: SubrelayHeadStale
        expr: subrelay_head_age_seconds > 60
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The newest block that {{ $labels.instance }} has seen is {{ $value | humanizeDuration }} old."

      # A 404 is the mirror node's answer to a client that names an unknown address or hash.
      - alert: SubrelayMirrorErrors
        expr: |
          sum without (method, statusCode) (rate(rpc_relay_mirror_node_http_error_code_count{statusCode!="404"}[5m]))
            / sum without (method, statusCode) (rate(rpc_relay_mirror_response_count[5m]))
            > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the mirror node requests of {{ $labels.instance }} fail."

      - alert: SubrelayLateEvents
        expr: sum without (type) (increase(subrelay_late_events_total[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The mirror node of {{ $labels.instance }} keeps showing events out of order."

      # Some holes are for good, since a mirror node hides a few logs on purpose. So one is no alarm.
      - alert: SubrelayUnfilledHoles
        expr: increase(subrelay_unfilled_holes_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Blocks keep settling with logs missing at {{ $labels.instance }}."

      - alert: SubrelaySocketsNearLimit
        expr: |
          rpc_websocket_active_connections
            / ignoring (limit) (subrelay_limit{limit="WS_CONNECTION_LIMIT"} > 0)
            > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is at {{ $value | humanizePercentage }} of WS_CONNECTION_LIMIT."

      - alert: SubrelaySubscriptionsNearLimit
        expr: |
          sum without (type) (subrelay_active_subscriptions)
            / ignoring (limit) (subrelay_limit{limit="WS_SUBSCRIPTION_LIMIT_GLOBAL"} > 0)
            > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is at {{ $value | humanizePercentage }} of WS_SUBSCRIPTION_LIMIT_GLOBAL."

      # The other limits stop one client, which is their job. These two stop everyone.
      - alert: SubrelayFull
        expr: increase(subrelay_refusals_total{limit=~"WS_CONNECTION_LIMIT|WS_SUBSCRIPTION_LIMIT_GLOBAL"}[2m]) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is turning clients away at {{ $labels.limit }}."

      - alert: SubrelayAlone
        expr: subrelay_fleet_enabled > subrelay_fleet_connected
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach Redis, and carries on alone."

      # A fleet shares its limits. These two take the relays of one job and network to be one fleet.
      - alert: SubrelayFleetSocketsNearLimit
        expr: |
          sum by (job, network) (rpc_websocket_active_connections
            * on (job, instance) group_left (network) (subrelay_build_info and on (job, instance) subrelay_fleet_connected == 1))
          / max by (job, network) (subrelay_limit{limit="WS_CONNECTION_LIMIT"}
            * on (job, instance) group_left (network) subrelay_build_info > 0)
          > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The fleet on {{ $labels.network }} is at {{ $value | humanizePercentage }} of WS_CONNECTION_LIMIT."

      - alert: SubrelayFleetSubscriptionsNearLimit
        expr: |
          sum by (job, network) (subrelay_active_subscriptions
            * on (job, instance) group_left (network) (subrelay_build_info and on (job, instance) subrelay_fleet_connected == 1))
          / max by (job, network) (subrelay_limit{limit="WS_SUBSCRIPTION_LIMIT_GLOBAL"}
            * on (job, instance) group_left (network) subrelay_build_info > 0)
          > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The fleet on {{ $labels.network }} is at {{ $value | humanizePercentage }} of WS_SUBSCRIPTION_LIMIT_GLOBAL."
