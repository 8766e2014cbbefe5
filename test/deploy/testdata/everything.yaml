# Values that turn on every part of the chart.
image: {repository: registry.example/subrelay, tag: v1.2.3, pullSecrets: [{name: registry}]}
settings:
  CHAIN_ID: 0x128
  WS_SUBSCRIPTION_LIMIT_GLOBAL: 1000000
  WS_VALIDATE_ADDRESSES: false
  SSE_ENABLED: true
  GRAPHQL_ENABLED: true
  TRUSTED_PROXIES: 10.0.0.0/8,192.168.0.0/16
  MIRROR_NODE_URL: https://overridden.example
secretSettings:
  MIRROR_NODE_URL: {name: mirror-node, key: url}
  MIRROR_NODE_AUTH_HEADER: {name: mirror-node, key: authorization}
http: {enabled: true}
tls: {secretName: relay-tls}
service: {type: LoadBalancer, annotations: {example.com/idle: "3600"}}
ingress:
  enabled: true
  className: nginx
  host: ws.example
  httpHost: rpc.example
  tlsSecretName: edge-tls
  annotations: {nginx.ingress.kubernetes.io/proxy-send-timeout: "90"}
serviceMonitor: {enabled: true, labels: {release: monitoring}}
redis: {enabled: true}
persistence: {storageClassName: fast}
resourceTypes: {invoice: {published: true}}
autoscaling: {enabled: true}
podAnnotations: {example.com/team: chain}
nodeSelector: {kubernetes.io/os: linux}
tolerations: [{operator: Exists}]
affinity: {podAntiAffinity: {}}
