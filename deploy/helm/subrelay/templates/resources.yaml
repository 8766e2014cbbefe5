{{- with .Values.resourceTypes }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "subrelay.name" $ }}
  labels: {{- include "subrelay.labels" $ | nindent 4 }}
data:
  resources.yaml: {{ toYaml (dict "resources" .) | quote }}
{{- end }}
