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

{{/* The container's environment. A setting in secretSettings wins over one in settings. */}}
{{- define "subrelay.env" -}}
{{- range $name := list "SERVER_HOST" "WEB_SOCKET_PORT" "WEB_SOCKET_HTTP_PORT" "SERVER_PORT" "RPC_HTTP_ENABLED" "TLS_CERT_FILE" "TLS_KEY_FILE" }}
  {{- if or (hasKey $.Values.settings $name) (hasKey $.Values.secretSettings $name) }}
    {{- fail (printf "the chart sets %s itself; see http.enabled and tls.secretName" $name) }}
  {{- end }}
{{- end }}
{{- range $name := list "MIRROR_NODE_AUTH_HEADER" "MIRROR_NODE_URL_HEADER_X_API_KEY" }}
  {{- if hasKey $.Values.settings $name }}
    {{- fail (printf "%s is a secret: name its Secret under secretSettings" $name) }}
  {{- end }}
{{- end -}}
- {name: SERVER_HOST, value: "0.0.0.0"}
- {name: RPC_HTTP_ENABLED, value: {{ .Values.http.enabled | quote }}}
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
