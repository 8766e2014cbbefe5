{{- if .Values.redis.enabled }}
{{- $name := include "subrelay.redisName" . }}
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  labels: {{- include "subrelay.labels" . | nindent 4 }}
spec:
  selector: {{- include "subrelay.redisSelector" . | nindent 4 }}
  ports:
    - {name: redis, port: 6379, targetPort: redis}
---
# Redis has no password, so only the relays may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ $name }}
  labels: {{- include "subrelay.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "subrelay.redisSelector" . | nindent 6 }}
  ingress:
    - from:
        - podSelector:
            matchLabels: {{- include "subrelay.selector" . | nindent 14 }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name }}
  labels: {{- include "subrelay.labels" . | nindent 4 }}
spec:
  serviceName: {{ $name }}
  selector:
    matchLabels: {{- include "subrelay.redisSelector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "subrelay.redisSelector" . | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      containers:
        - name: redis
          image: {{ quote .Values.redis.image }}
          # What stored subscriptions need to survive a crash, and a size at which new ones are refused.
          args: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction, --maxmemory, {{ required "redis.maxmemory must be set" .Values.redis.maxmemory | toJson | trimAll "\"" | quote }}]
          ports:
            - {name: redis, containerPort: 6379}
          readinessProbe:
            tcpSocket: {port: redis}
          resources: {{- toYaml .Values.redis.resources | nindent 12 }}
          securityContext: {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {{- include "subrelay.claim" . | nindent 8 }}
{{- end }}
