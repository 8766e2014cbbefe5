{{/* Short enough to take the suffix -metrics within 63 characters. */}}
{{- define "subrelay.name" -}}
{{- $name := ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) (contains .Chart.Name .Release.Name) -}}
{{- $name | trunc 55 | trimSuffix "-" -}}
{{- end }}

{{- define "subrelay.selector" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "subrelay.labels" -}}
{{ include "subrelay.selector" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version }}
{{- end }}

{{/* A StatefulSet's name may have 52 characters. */}}
{{- define "subrelay.redisName" -}}
{{ include "subrelay.name" . | trunc 46 | trimSuffix "-" }}-redis
{{- end }}

{{- define "subrelay.redisSelector" -}}
app.kubernetes.io/name: {{ .Chart.Name }}-redis
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* Not empty if stored subscriptions are in a file, which one relay has at a time. */}}
{{- define "subrelay.onDisk" -}}
{{- $own := and (or .Values.settings.REDIS_URL .Values.secretSettings.REDIS_URL) (ne (lower (toString .Values.settings.REDIS_ENABLED)) "false") }}
{{- if and .Values.persistence.enabled (not (or .Values.redis.enabled $own)) }}
  {{- if or .Values.autoscaling.enabled (gt (int .Values.replicas) 1) }}
    {{- fail "several relays need Redis: set redis.enabled or REDIS_URL, or persistence.enabled=false for relays that share and store nothing" }}
  {{- end -}}
true
{{- end }}
{{- end }}

{{- define "subrelay.claim" -}}
accessModes: [ReadWriteOnce]
resources:
  requests: {storage: {{ .Values.persistence.size }}}
{{- with .Values.persistence.storageClassName }}
storageClassName: {{ quote . }}
{{- end }}
{{- end }}

{{/* The container's environment. A setting in secretSettings wins over one in settings. */}}
{{- define "subrelay.env" -}}
{{- $fixed := list "SERVER_HOST" "WEB_SOCKET_PORT" "WEB_SOCKET_HTTP_PORT" "SERVER_PORT" "RPC_HTTP_ENABLED" "TLS_CERT_FILE" "TLS_KEY_FILE" "DATA_DIR" "RESOURCES_FILE" }}
{{- range $name := ternary (append $fixed "REDIS_URL") $fixed .Values.redis.enabled }}
  {{- if or (hasKey $.Values.settings $name) (hasKey $.Values.secretSettings $name) }}
    {{- fail (printf "the chart sets %s itself; see http, tls, persistence, resourceTypes and redis" $name) }}
  {{- end }}
{{- end }}
{{- range $name := list "MIRROR_NODE_AUTH_HEADER" "MIRROR_NODE_URL_HEADER_X_API_KEY" "AUTH_JWT_SECRET" "ADMIN_TOKEN" "REDIS_PASSWORD" }}
  {{- if hasKey $.Values.settings $name }}
    {{- fail (printf "%s is a secret: name its Secret under secretSettings" $name) }}
  {{- end }}
{{- end -}}
- {name: SERVER_HOST, value: "0.0.0.0"}
- {name: RPC_HTTP_ENABLED, value: {{ .Values.http.enabled | quote }}}
{{- /* Without a volume it is a folder that cannot be made, so that nothing is stored only to be lost. */}}
- {name: DATA_DIR, value: {{ ternary "/none" "/data" (empty (include "subrelay.onDisk" .)) }}}
{{- if .Values.redis.enabled }}
- {name: REDIS_URL, value: "redis://{{ include "subrelay.redisName" . }}:6379"}
{{- end }}
{{- if .Values.resourceTypes }}
- {name: RESOURCES_FILE, value: /config/resources.yaml}
{{- end }}
{{- if .Values.tls.secretName }}
- {name: TLS_CERT_FILE, value: /tls/tls.crt}
- {name: TLS_KEY_FILE, value: /tls/tls.key}
{{- end }}
{{- range $name, $value := .Values.settings }}
{{- if not (or (hasKey $.Values.secretSettings $name) (kindIs "invalid" $value)) }}
- name: {{ $name }}
  {{- /* toJson, because a million would otherwise be written as 1e+06. */}}
  value: {{ ternary $value (toJson $value) (kindIs "string" $value) | quote }}
{{- end }}
{{- end }}
{{- range $name, $secret := .Values.secretSettings }}
- name: {{ $name }}
  valueFrom:
    secretKeyRef:
      name: {{ required (printf "secretSettings.%s needs a name" $name) $secret.name | quote }}
      key: {{ required (printf "secretSettings.%s needs a key" $name) $secret.key | quote }}
{{- end }}
{{- end }}
