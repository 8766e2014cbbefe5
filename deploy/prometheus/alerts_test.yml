# promtool test rules alerts_test.yml
# In each case relay a must alert, and the others must not.
rule_files: [alerts.yml]

tests:
  - name: down, but not for one missed scrape or another job
    interval: 1m
    input_series:
      - {series: 'up{job="subrelay", instance="a"}', values: 1 0 0 0}
      - {series: 'up{job="subrelay", instance="b"}', values: 1 1 1 0}
      - {series: 'up{job="other", instance="c"}', values: 0 0 0 0}
    alert_rule_test:
      - alertname: SubrelayDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: subrelay, instance: a}
            exp_annotations: {summary: a cannot be scraped.}

  - name: lag that lasts, but not a spike
    interval: 1m
    input_series:
      - {series: 'subrelay_lag_seconds{instance="a"}', values: 45x6}
      - {series: 'subrelay_lag_seconds{instance="b"}', values: 1 1 1 1 1 90 90}
      - {series: 'subrelay_lag_seconds{instance="c"}', values: 2x6}
    alert_rule_test:
      - alertname: SubrelayLagging
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: A feed of a is 45s behind the head.}

  - name: a head that stands still
    interval: 1m
    input_series:
      - {series: 'subrelay_head_age_seconds{instance="a"}', values: 5+60x4}
      - {series: 'subrelay_head_age_seconds{instance="b"}', values: 5x4}
    alert_rule_test:
      - alertname: SubrelayHeadStale
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: The newest block that a has seen is 4m 5s old.}

  - name: many errors, but not a few, nor 404s
    interval: 1m
    input_series:
      - {series: 'rpc_relay_mirror_response_count{instance="a", statusCode="200"}', values: 0+180x10}
      - {series: 'rpc_relay_mirror_response_count{instance="a", statusCode="429"}', values: 0+60x10}
      - {series: 'rpc_relay_mirror_node_http_error_code_count{instance="a", statusCode="429"}', values: 0+60x10}
      - {series: 'rpc_relay_mirror_response_count{instance="b", statusCode="200"}', values: 0+180x10}
      - {series: 'rpc_relay_mirror_response_count{instance="b", statusCode="404"}', values: 0+180x10}
      - {series: 'rpc_relay_mirror_response_count{instance="b", statusCode="503"}', values: 0+2x10}
      - {series: 'rpc_relay_mirror_node_http_error_code_count{instance="b", statusCode="404"}', values: 0+180x10}
      - {series: 'rpc_relay_mirror_node_http_error_code_count{instance="b", statusCode="503"}', values: 0+2x10}
    alert_rule_test:
      - alertname: SubrelayMirrorErrors
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: 25% of the mirror node requests of a fail.}

  - name: sockets near the limit, but not below it or with it off
    interval: 1m
    input_series:
      - {series: 'rpc_websocket_active_connections{instance="a"}', values: 90x6}
      - {series: 'subrelay_limit{instance="a", limit="WS_CONNECTION_LIMIT"}', values: 100x6}
      - {series: 'rpc_websocket_active_connections{instance="b"}', values: 70x6}
      - {series: 'subrelay_limit{instance="b", limit="WS_CONNECTION_LIMIT"}', values: 100x6}
      - {series: 'rpc_websocket_active_connections{instance="c"}', values: 90x6}
      - {series: 'subrelay_limit{instance="c", limit="WS_CONNECTION_LIMIT"}', values: 0x6}
    alert_rule_test:
      - alertname: SubrelaySocketsNearLimit
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a is at 90% of WS_CONNECTION_LIMIT.}

  - name: subscriptions of all types near the limit, but not with it off
    interval: 1m
    input_series:
      - {series: 'subrelay_active_subscriptions{instance="a", type="logs"}', values: 50x6}
      - {series: 'subrelay_active_subscriptions{instance="a", type="newHeads"}', values: 35x6}
      - {series: 'subrelay_limit{instance="a", limit="WS_SUBSCRIPTION_LIMIT_GLOBAL"}', values: 100x6}
      - {series: 'subrelay_active_subscriptions{instance="b", type="logs"}', values: 50x6}
      - {series: 'subrelay_limit{instance="b", limit="WS_SUBSCRIPTION_LIMIT_GLOBAL"}', values: 0x6}
    alert_rule_test:
      - alertname: SubrelaySubscriptionsNearLimit
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a is at 85% of WS_SUBSCRIPTION_LIMIT_GLOBAL.}

  - name: refusing everyone, but not one client or one burst
    interval: 1m
    input_series:
      - {series: 'subrelay_refusals_total{instance="a", limit="WS_CONNECTION_LIMIT"}', values: 0+5x7}
      - {series: 'subrelay_refusals_total{instance="b", limit="WS_CONNECTION_LIMIT_PER_IP"}', values: 0+5x7}
      - {series: 'subrelay_refusals_total{instance="c", limit="WS_CONNECTION_LIMIT"}', values: 0 0 0 0 0 0 9 9}
    alert_rule_test:
      - alertname: SubrelayFull
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, limit: WS_CONNECTION_LIMIT}
            exp_annotations: {summary: a is turning clients away at WS_CONNECTION_LIMIT.}

  - name: late events and holes that go on, but not one burst
    interval: 1m
    input_series:
      - {series: 'subrelay_late_events_total{instance="a", type="logs"}', values: 0+2x12}
      - {series: 'subrelay_late_events_total{instance="a", type="transactionReceipts"}', values: 0+1x12}
      - {series: 'subrelay_late_events_total{instance="b", type="logs"}', values: 0 90x11}
      - {series: 'subrelay_unfilled_holes_total{instance="a"}', values: 0 3x11}
      - {series: 'subrelay_unfilled_holes_total{instance="b"}', values: 0+1x12}
    alert_rule_test:
      - alertname: SubrelayLateEvents
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: The mirror node of a keeps showing events out of order.}
      - alertname: SubrelayUnfilledHoles
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b}
            exp_annotations: {summary: Blocks keep settling with logs missing at b.}

  - name: without Redis, but not for a moment or by choice
    interval: 1m
    input_series:
      - {series: 'subrelay_fleet_enabled{instance="a"}', values: 1x3}
      - {series: 'subrelay_fleet_connected{instance="a"}', values: 1 0 0 0}
      - {series: 'subrelay_fleet_enabled{instance="b"}', values: 1x3}
      - {series: 'subrelay_fleet_connected{instance="b"}', values: 1 1 1 0}
      - {series: 'subrelay_fleet_enabled{instance="c"}', values: 0x3}
      - {series: 'subrelay_fleet_connected{instance="c"}', values: 0x3}
    alert_rule_test:
      - alertname: SubrelayAlone
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a cannot reach Redis, and carries on alone."}

  - name: a fleet near its limits, not counting a relay that is alone or on another network
    interval: 1m
    input_series:
      - {series: 'subrelay_build_info{instance="a", network="mainnet"}', values: 1x6}
      - {series: 'subrelay_fleet_connected{instance="a"}', values: 1x6}
      - {series: 'rpc_websocket_active_connections{instance="a"}', values: 45x6}
      - {series: 'subrelay_active_subscriptions{instance="a", type="logs"}', values: 425x6}
      - {series: 'subrelay_limit{instance="a", limit="WS_CONNECTION_LIMIT"}', values: 100x6}
      - {series: 'subrelay_limit{instance="a", limit="WS_SUBSCRIPTION_LIMIT_GLOBAL"}', values: 1000x6}
      - {series: 'subrelay_build_info{instance="b", network="mainnet"}', values: 1x6}
      - {series: 'subrelay_fleet_connected{instance="b"}', values: 1x6}
      - {series: 'rpc_websocket_active_connections{instance="b"}', values: 45x6}
      - {series: 'subrelay_active_subscriptions{instance="b", type="logs"}', values: 425x6}
      - {series: 'subrelay_build_info{instance="c", network="mainnet"}', values: 1x6}
      - {series: 'subrelay_fleet_connected{instance="c"}', values: 0x6}
      - {series: 'rpc_websocket_active_connections{instance="c"}', values: 45x6}
      - {series: 'subrelay_active_subscriptions{instance="c", type="logs"}', values: 425x6}
      - {series: 'subrelay_build_info{instance="d", network="testnet"}', values: 1x6}
      - {series: 'subrelay_fleet_connected{instance="d"}', values: 1x6}
      - {series: 'rpc_websocket_active_connections{instance="d"}', values: 45x6}
      - {series: 'subrelay_active_subscriptions{instance="d", type="logs"}', values: 425x6}
      - {series: 'subrelay_limit{instance="d", limit="WS_CONNECTION_LIMIT"}', values: 100x6}
      - {series: 'subrelay_limit{instance="d", limit="WS_SUBSCRIPTION_LIMIT_GLOBAL"}', values: 1000x6}
    alert_rule_test:
      - alertname: SubrelayFleetSocketsNearLimit
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, network: mainnet}
            exp_annotations: {summary: The fleet on mainnet is at 90% of WS_CONNECTION_LIMIT.}
      - alertname: SubrelayFleetSubscriptionsNearLimit
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, network: mainnet}
            exp_annotations: {summary: The fleet on mainnet is at 85% of WS_SUBSCRIPTION_LIMIT_GLOBAL.}
