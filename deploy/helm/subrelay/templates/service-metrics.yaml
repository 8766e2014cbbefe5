# A Service of its own, so that exposing the clients' one cannot expose this port.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "subrelay.name" . }}-metrics
  labels:
    {{- include "subrelay.labels" . | nindent 4 }}
    app.kubernetes.io/component: metrics
spec:
  type: ClusterIP
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "subrelay.selector" . | nindent 4 }}
  ports:
    - {name: metrics, port: 8547, targetPort: metrics}
