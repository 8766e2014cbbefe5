{{- $onDisk := include "subrelay.onDisk" . -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "subrelay.name" . }}
  labels: {{- include "subrelay.labels" . | nindent 4 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.replicas }}
  {{- end }}
  strategy:
    {{- if $onDisk }}
    # The old pod must let go of the volume first.
    type: Recreate
    {{- else }}
    # One pod at a time, so that its clients have somewhere to reconnect.
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
    {{- end }}
  selector:
    matchLabels: {{- include "subrelay.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "subrelay.labels" . | nindent 8 }}
      annotations:
        # The relay reads them at start-up, so a change must replace the pods.
        checksum/resource-types: {{ toYaml .Values.resourceTypes | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      automountServiceAccountToken: false
      # A Service named "server" would otherwise set SERVER_PORT.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add .Values.preStopSeconds .Values.drainSeconds }}
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      containers:
        - name: relay
          image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [serve]
          env: {{- include "subrelay.env" . | nindent 12 }}
          ports:
            - {name: websocket, containerPort: 8546}
            - {name: metrics, containerPort: 8547}
            {{- if .Values.http.enabled }}
            - {name: http, containerPort: 7546}
            {{- end }}
          # Liveness ignores the mirror node: a restart would only drop every socket.
          livenessProbe:
            httpGet: {path: /health/liveness, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /health/readiness, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          {{- if .Values.preStopSeconds }}
          lifecycle:
            preStop:
              sleep: {seconds: {{ .Values.preStopSeconds }}}
          {{- end }}
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext: {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            {{- if .Values.tls.secretName }}
            - {name: tls, mountPath: /tls, readOnly: true}
            {{- end }}
            {{- if $onDisk }}
            - {name: data, mountPath: /data}
            {{- end }}
            {{- if .Values.resourceTypes }}
            - {name: config, mountPath: /config, readOnly: true}
            {{- end }}
      volumes:
        {{- with .Values.tls.secretName }}
        - name: tls
          secret: {secretName: {{ quote . }}}
        {{- end }}
        {{- if $onDisk }}
        - name: data
          persistentVolumeClaim: {claimName: {{ .Values.persistence.existingClaim | default (include "subrelay.name" .) | quote }}}
        {{- end }}
        {{- if .Values.resourceTypes }}
        - name: config
          configMap: {name: {{ include "subrelay.name" . }}}
        {{- end }}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.nodeSelector }}
      nodeSelector: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.tolerations }}
      tolerations: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.affinity }}
      affinity: {{- toYaml . | nindent 8 }}
      {{- end }}
