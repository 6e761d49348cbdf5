{{/* Takes the root context and a component's name. Has no version, so that a new chart alone restarts no server. */}}
{{- define "reprise.podLabels" -}}
{{- $values := get (first .).Values (last .) -}}
{{ merge (include "reprise.selector" . | fromYaml) ($values.podLabels | default dict) | toYaml }}
{{- end }}

{{/* The members that every pod's spec has. Takes the root context, a component's values and a user id. */}}
{{- define "reprise.podSpec" -}}
{{- $root := index . 0 -}}
{{- $values := index . 1 -}}
{{- $user := index . 2 -}}
{{- /* A Service named reprise would otherwise set REPRISE_PORT. */ -}}
enableServiceLinks: false
securityContext:
  {{- $defaults := dict "runAsNonRoot" true "runAsUser" $user "runAsGroup" $user "fsGroup" $user "fsGroupChangePolicy" "OnRootMismatch" "seccompProfile" (dict "type" "RuntimeDefault") }}
  {{- $values.podSecurityContext | default $defaults | toYaml | nindent 2 }}
{{- with $root.Values.imagePullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
{{- with pick $values "nodeSelector" "tolerations" "priorityClassName" "topologySpreadConstraints" }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{/* The members that every container has. Takes an image's values and a component's. */}}
{{- define "reprise.container" -}}
{{- $image := first . -}}
image: {{ $image.digest | empty | ternary (print $image.repository ":" $image.tag) (print $image.repository "@" $image.digest) | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
resources: {{- (last .).resources | default dict | toYaml | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
{{- end }}

{{/* The same, in Reprise's own image. Takes the root context and a component's values. */}}
{{- define "reprise.ownContainer" -}}
{{- $root := first . -}}
{{- $image := merge (deepCopy $root.Values.image) (dict "tag" $root.Chart.AppVersion) -}}
{{ include "reprise.container" (list $image (last .)) }}
{{- end }}

{{- define "reprise.probes" -}}
startupProbe:
  httpGet: { path: /healthz, port: monitor }
  periodSeconds: 1
  timeoutSeconds: 5
  failureThreshold: 600
livenessProbe:
  httpGet: { path: /healthz, port: monitor }
  periodSeconds: 10
  timeoutSeconds: 10
  failureThreshold: 6
readinessProbe:
  httpGet: { path: /readyz, port: monitor }
  periodSeconds: 2
  timeoutSeconds: 5
  failureThreshold: 5
{{- end }}

{{/*
An init container that waits for the bundled servers, so that a new release does not start with a crash loop. Takes
the root context, a component's values, and whether that component uses MongoDB.
*/}}
{{- define "reprise.waitForServers" -}}
{{- $root := index . 0 -}}
{{- $mongodb := and (index . 2) $root.Values.mongodb.bundled -}}
{{- $secret := include "reprise.secretName" $root -}}
{{- if or $mongodb $root.Values.nats.bundled -}}
initContainers:
  - name: wait-for-servers
    {{- include "reprise.ownContainer" (list $root (index . 1)) | nindent 4 }}
    command: [node, /scripts/wait-for-servers.mjs]
    env:
      {{- if $root.Values.nats.bundled }}
      - { name: NATS_HOST, value: {{ include "reprise.name" $root }}-nats }
      {{- end }}
      {{- if $mongodb }}
      - { name: MONGODB_HOST, value: {{ include "reprise.name" $root }}-mongodb }
      - {{ include "reprise.secretVariable" (list "MONGODB_KEY" $secret "mongodb-key") }}
      - {{ include "reprise.secretVariable" (list "MONGODB_PASSWORD" $secret "mongodb-password") }}
      {{- end }}
    volumeMounts:
      - { name: scripts, mountPath: /scripts, readOnly: true }
{{- end }}
{{- end }}
