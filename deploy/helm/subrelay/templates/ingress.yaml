{{- if .Values.ingress.enabled }}
{{- $ingress := .Values.ingress }}
{{- $hosts := dict "websocket" (required "ingress.host is required" $ingress.host) }}
{{- if $ingress.httpHost }}
  {{- if not .Values.http.enabled }}{{ fail "ingress.httpHost needs http.enabled" }}{{ end }}
  {{- $_ := set $hosts "http" $ingress.httpHost }}
{{- end }}
{{- $timeout := $ingress.timeoutSeconds | int | toString }}
{{- $annotations := dict
  "nginx.ingress.kubernetes.io/proxy-read-timeout" $timeout
  "nginx.ingress.kubernetes.io/proxy-send-timeout" $timeout
  "nginx.ingress.kubernetes.io/backend-protocol" (ternary "HTTP" "HTTPS" (empty .Values.tls.secretName))
  "nginx.ingress.kubernetes.io/proxy-buffering" "off"
  "haproxy.org/timeout-server" (printf "%ss" $timeout)
  "haproxy.org/timeout-tunnel" (printf "%ss" $timeout) }}
{{- /* The query of an EventSource can hold its access_token. */}}
{{- if or .Values.secretSettings.SSE_ENABLED (ne (lower (toString (.Values.settings.SSE_ENABLED | default false))) "false") }}
  {{- $_ := set $annotations "nginx.ingress.kubernetes.io/enable-access-log" "false" }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: {{ include "subrelay.name" . }}
  labels: {{- include "subrelay.labels" . | nindent 4 }}
  annotations: {{- mergeOverwrite $annotations $ingress.annotations | toYaml | nindent 4 }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ . }}
  {{- end }}
  {{- with $ingress.tlsSecretName }}
  tls:
    - secretName: {{ quote . }}
      hosts: {{ values $hosts | sortAlpha | toJson }}
  {{- end }}
  rules:
    {{- range $port, $host := $hosts }}
    - host: {{ quote $host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: {{ include "subrelay.name" $ }}
                port: {name: {{ $port }}}
    {{- end }}
{{- end }}
