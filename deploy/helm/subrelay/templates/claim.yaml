{{- if and (include "subrelay.onDisk" .) (not .Values.persistence.existingClaim) }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ include "subrelay.name" . }}
  labels: {{- include "subrelay.labels" . | nindent 4 }}
  annotations:
    # It holds users' records, so neither an uninstall nor a move to Redis deletes it.
    helm.sh/resource-policy: keep
spec: {{- include "subrelay.claim" . | nindent 2 }}
{{- end }}
