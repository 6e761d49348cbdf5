{{- /* The gateway and the core services, which differ in little but what they serve. */}}
{{- $name := include "reprise.name" . }}
{{- $hasVolume := eq .Values.blocks.store "volume" }}
{{- $shareNode := and $hasVolume (eq .Values.blocks.volume.accessMode "ReadWriteOnce") }}
{{- $services := dict "gateway" (list "gateway") "core" (list "projector" "scheduler" "reuse" "intake" "orchestrator") }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "reprise.metadata" (list . "services") | nindent 2 }}
  annotations: {{- toYaml .Values.serviceAccount.annotations | nindent 4 }}
automountServiceAccountToken: false

{{- range $component, $served := $services }}
{{- $values := get $.Values $component }}
{{- /* A gateway goes on serving until every node has stopped sending it calls. */}}
{{- $settings := dict "REPRISE_DRAIN_NOTICE_SECONDS" (eq $component "gateway" | ternary 5 0) "REPRISE_DRAIN_SECONDS" 20 "REPRISE_GIT_DIR" ($hasVolume | ternary "/var/lib/reprise/git" "/tmp/git") }}
{{- $settings = mergeOverwrite $settings $.Values.settings }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "reprise.metadata" (list $ $component) | nindent 2 }}
spec:
  replicas: {{ $values.replicas }}
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: {{- include "reprise.selector" (list $ $component) | nindent 6 }}
  template:
    metadata:
      labels: {{- include "reprise.podLabels" (list $ $component) | nindent 8 }}
      annotations: {{- $values.podAnnotations | default dict | toYaml | nindent 8 }}
    spec:
      {{- include "reprise.podSpec" (list $ $values 1000) | nindent 6 }}
      serviceAccountName: {{ $name }}-services
      # The pod's own first process then reaps what git leaves behind.
      shareProcessNamespace: true
      terminationGracePeriodSeconds: {{ add 10 $settings.REPRISE_DRAIN_NOTICE_SECONDS (mul (len $served) $settings.REPRISE_DRAIN_SECONDS) }}
      {{- $affinity := deepCopy ($values.affinity | default dict) }}
      {{- if $shareNode }}
      {{- $together := dict "topologyKey" "kubernetes.io/hostname" "labelSelector" (include "reprise.anyOf" (list $ "core" "gateway") | fromYaml) }}
      {{- $required := dig "podAffinity" "requiredDuringSchedulingIgnoredDuringExecution" list $affinity }}
      {{- $affinity = mergeOverwrite $affinity (dict "podAffinity" (dict "requiredDuringSchedulingIgnoredDuringExecution" (append $required $together))) }}
      {{- end }}
      affinity: {{- toYaml $affinity | nindent 8 }}
      {{- include "reprise.waitForServers" (list $ $values true) | nindent 6 }}
      containers:
        - name: {{ $component }}
          {{- include "reprise.ownContainer" (list $ $values) | nindent 10 }}
          args: {{ prepend $served "serve" | toJson }}
          env:
            {{- include "reprise.commonEnvironment" $ | nindent 12 }}
            {{- include "reprise.storageEnvironment" $ | nindent 12 }}
            {{- include "reprise.variables" $settings | indent 12 }}
            {{- range $values.env }}
            - {{ toJson . }}
            {{- end }}
          ports:
            {{- if eq $component "gateway" }}
            - { name: http, containerPort: 7377 }
            {{- end }}
            - { name: monitor, containerPort: 7378 }
          {{- include "reprise.probes" $ | nindent 10 }}
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
            {{- if $hasVolume }}
            - { name: blocks, mountPath: /var/lib/reprise }
            {{- end }}
            {{- range $values.extraVolumeMounts }}
            - {{ toJson . }}
            {{- end }}
      volumes:
        - { name: tmp, emptyDir: {} }
        - { name: scripts, configMap: { name: {{ $name }}-scripts } }
        {{- if $hasVolume }}
        - { name: blocks, persistentVolumeClaim: { claimName: {{ include "reprise.claimName" (list $ "blocks") }} } }
        {{- end }}
        {{- range $values.extraVolumes }}
        - {{ toJson . }}
        {{- end }}

{{- /* Pods that must share a node could never be drained under a budget. */}}
{{- if and (gt (int $values.replicas) 1) (not $shareNode) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "reprise.metadata" (list $ $component) | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "reprise.selector" (list $ $component) | nindent 6 }}
{{- end }}
{{- end }}
