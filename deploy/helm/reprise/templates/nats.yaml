{{- $values := .Values.nats }}
{{- if $values.bundled }}
{{- $component := list . "nats" }}
{{- $secret := include "reprise.secretName" . }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "reprise.metadata" $component | nindent 2 }}
data: {{- (.Files.Glob "files/nats.conf").AsConfig | nindent 2 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "reprise.metadata" $component | nindent 2 }}
spec:
  selector: {{- include "reprise.selector" $component | nindent 4 }}
  ports:
    - { name: nats, port: 4222 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "reprise.metadata" $component | nindent 2 }}
spec:
  serviceName: {{ include "reprise.name" . }}-nats
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "reprise.selector" $component | nindent 6 }}
  template:
    metadata:
      labels: {{- include "reprise.podLabels" $component | nindent 8 }}
      annotations:
        {{- merge (dict "checksum/config" (.Files.Get "files/nats.conf" | sha256sum)) ($values.podAnnotations | default dict) | toYaml | nindent 8 }}
    spec:
      {{- include "reprise.podSpec" (list . $values 1000) | nindent 6 }}
      automountServiceAccountToken: false
      affinity: {{- $values.affinity | default dict | toYaml | nindent 8 }}
      containers:
        - name: nats
          {{- include "reprise.container" (list $values.image $values) | nindent 10 }}
          args: [--config, /etc/reprise/nats.conf]
          env:
            - {{ include "reprise.secretVariable" (list "REPRISE_SECRET" $secret "nats-password") }}
            - {{ include "reprise.secretVariable" (list "PUBLISHER_SECRET" $secret "publisher-password") }}
            # Quoted, or NATS would read a password that starts with a digit as a number.
            - { name: REPRISE_PASSWORD, value: '"$(REPRISE_SECRET)"' }
            - { name: PUBLISHER_PASSWORD, value: '"$(PUBLISHER_SECRET)"' }
          ports:
            - { name: nats, containerPort: 4222 }
            - { name: monitor, containerPort: 8222 }
          startupProbe:
            httpGet: { path: /healthz, port: monitor }
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 600
          livenessProbe:
            httpGet: { path: '/healthz?js-enabled-only=true', port: monitor }
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          volumeMounts:
            - { name: config, mountPath: /etc/reprise, readOnly: true }
            - { name: data, mountPath: /data }
      volumes:
        - { name: config, configMap: { name: {{ include "reprise.name" . }}-nats } }
        - { name: data, persistentVolumeClaim: { claimName: {{ include "reprise.claimName" $component }} } }
{{- end }}
