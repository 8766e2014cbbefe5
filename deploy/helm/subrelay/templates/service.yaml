apiVersion: v1
kind: Service
metadata:
  name: {{ include "subrelay.name" . }}
  labels: {{- include "subrelay.labels" . | nindent 4 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  {{- if eq .Values.service.type "LoadBalancer" }}
  # Keeps the client's address, which the limits count by.
  externalTrafficPolicy: Local
  {{- end }}
  selector: {{- include "subrelay.selector" . | nindent 4 }}
  ports:
    - {name: websocket, port: 8546, targetPort: websocket}
    {{- if .Values.http.enabled }}
    - {name: http, port: 7546, targetPort: http}
    {{- end }}
