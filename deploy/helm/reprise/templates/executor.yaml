{{- $name := include "reprise.name" . }}
{{- $values := .Values.executor }}
{{- $settings := mergeOverwrite (dict "REPRISE_EXECUTOR_NAME" $name) .Values.settings (include "reprise.executorSettings" . | fromYaml) }}
# A StatefulSet, because the old pod must have ended before the new one adopts its jobs.
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "reprise.metadata" (list . "executor") | nindent 2 }}
spec:
  serviceName: {{ $name }}-executor
  replicas: 1
  # Otherwise an upgrade would not replace a pod that is not ready.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "reprise.selector" (list . "executor") | nindent 6 }}
  template:
    metadata:
      labels: {{- include "reprise.podLabels" (list . "executor") | nindent 8 }}
      annotations: {{- $values.podAnnotations | default dict | toYaml | nindent 8 }}
    spec:
      {{- include "reprise.podSpec" (list . $values 1000) | nindent 6 }}
      serviceAccountName: {{ $name }}-executor
      terminationGracePeriodSeconds: {{ int $values.terminationGracePeriodSeconds }}
      affinity: {{- $values.affinity | default dict | toYaml | nindent 8 }}
      {{- include "reprise.waitForServers" (list . $values false) | nindent 6 }}
      containers:
        - name: executor
          {{- include "reprise.ownContainer" (list . $values) | nindent 10 }}
          args: [serve, executor]
          env:
            {{- include "reprise.commonEnvironment" . | nindent 12 }}
            {{- include "reprise.variables" $settings | indent 12 }}
            {{- if $values.registrySecret }}
            - { name: DOCKER_CONFIG, value: /etc/reprise/docker }
            {{- end }}
            {{- range $values.env }}
            - {{ toJson . }}
            {{- end }}
          ports:
            - { name: monitor, containerPort: 7378 }
          {{- include "reprise.probes" . | nindent 10 }}
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
            - { name: work, mountPath: /var/lib/reprise }
            {{- if $values.registrySecret }}
            - { name: registries, mountPath: /etc/reprise/docker, readOnly: true }
            {{- end }}
            {{- range $values.extraVolumeMounts }}
            - {{ toJson . }}
            {{- end }}
      volumes:
        - { name: tmp, emptyDir: {} }
        - { name: scripts, configMap: { name: {{ $name }}-scripts } }
        - { name: work, persistentVolumeClaim: { claimName: {{ include "reprise.claimName" (list . "executor") }} } }
        {{- with $values.registrySecret }}
        - name: registries
          secret: { secretName: {{ quote . }}, items: [{ key: .dockerconfigjson, path: config.json }] }
        {{- end }}
        {{- range $values.extraVolumes }}
        - {{ toJson . }}
        {{- end }}
