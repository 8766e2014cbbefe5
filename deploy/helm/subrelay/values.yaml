image:
  # No image is published: build deploy/Dockerfile and push it to your registry.
  repository: subrelay
  # The chart's appVersion by default.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# More than one need Redis: the chart's, or your own in secretSettings.REDIS_URL.
replicas: 1

# One Redis server beside the relays, on a volume.
redis:
  enabled: false
  image: redis:8.2
  # Keep it to half of the memory limit, since Redis forks to rewrite its file.
  maxmemory: 512mb
  resources:
    requests: {cpu: 100m, memory: 128Mi}
    limits: {memory: 1Gi}

# The volume for stored subscriptions. With Redis, the relays have none.
persistence:
  # Without it and without Redis, creating a stored subscription fails.
  enabled: true
  existingClaim: ""
  # These two are also for the volume of the chart's Redis.
  size: 1Gi
  storageClassName: ""

# Any variable of docs/settings.md, but for the host, the ports and the paths, which the chart sets.
settings:
  HEDERA_NETWORK: testnet
  LOG_FORMAT: json
  # Two more transports, on the port and the ingress host of the sockets.
  SSE_ENABLED: false
  GRAPHQL_ENABLED: false

# Settings that are read from existing Secrets, such as:
#   MIRROR_NODE_AUTH_HEADER: {name: mirror-node, key: authorization}
secretSettings: {}

# Your own resource types, as under "resources:" in docs/resources.md.
resourceTypes: {}

http:
  # Also serve JSON-RPC over HTTP, on 7546.
  enabled: false

tls:
  # An existing kubernetes.io/tls Secret, for the relay to serve wss and https itself.
  secretName: ""

# The clients' Service. The metrics port has its own, which is never exposed.
service:
  type: ClusterIP
  annotations: {}

ingress:
  # Set TRUSTED_PROXIES too, or every client counts as the controller's IP.
  enabled: false
  className: ""
  host: ""
  # A second host, for JSON-RPC over HTTP.
  httpHost: ""
  tlsSecretName: ""
  # How long the controller lets a socket or a stream stay silent. Keep it above WS_PING_INTERVAL and 15 s.
  timeoutSeconds: 3600
  annotations: {}

serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}

autoscaling:
  enabled: false
  minReplicas: 2
  maxReplicas: 10
  targetCPUUtilization: 70

# A pod that is ending serves on for this long, while load balancers drop it.
preStopSeconds: 5
# What it then gets to drain its sockets, which takes up to about 7 s.
drainSeconds: 15

resources:
  requests: {cpu: 250m, memory: 256Mi}
  limits: {memory: 1Gi}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
