{{/* Takes a variable's name, a Secret's name and a key. */}}
{{- define "reprise.secretVariable" -}}
{{ dict "name" (index . 0) "valueFrom" (dict "secretKeyRef" (dict "name" (index . 1) "key" (index . 2))) | toJson }}
{{- end }}

{{/* A variable for each member of a map that is not the empty string. Kubernetes would expand a single $. */}}
{{- define "reprise.variables" -}}
{{- range $name, $value := . }}
{{- $text := kindIs "string" $value | ternary $value (toJson $value) }}
{{- if $text }}
- {{ dict "name" $name "value" (replace "$" "$$" $text) | toJson }}
{{- end }}
{{- end }}
{{- end }}

{{/* What every service gets. */}}
{{- define "reprise.commonEnvironment" -}}
- { name: HOME, value: /tmp }
- { name: REPRISE_CLUSTER_ID, value: {{ quote .Values.clusterId }} }
{{- if .Values.nats.bundled }}
- {{ include "reprise.secretVariable" (list "NATS_PASSWORD" (include "reprise.secretName" .) "nats-password") }}
- name: REPRISE_NATS_URL
  value: nats://reprise:$(NATS_PASSWORD)@{{ include "reprise.name" . }}-nats:4222
{{- else }}
- {{ include "reprise.secretVariable" (list "REPRISE_NATS_URL" .Values.nats.existingSecret "url") }}
{{- end }}
{{- end }}

{{/* What every service but the executor gets. */}}
{{- define "reprise.storageEnvironment" -}}
{{- $secret := include "reprise.secretName" . -}}
- {{ include "reprise.secretVariable" (list "REPRISE_SECRET_KEY" $secret "secret-key") }}
{{- if .Values.secrets.rootToken }}
- {{ include "reprise.secretVariable" (list "REPRISE_ROOT_TOKEN" $secret "root-token") }}
{{- end }}
{{- if .Values.mongodb.bundled }}
- {{ include "reprise.secretVariable" (list "MONGODB_PASSWORD" $secret "mongodb-password") }}
- name: REPRISE_MONGODB_URL
  value: mongodb://reprise:$(MONGODB_PASSWORD)@{{ include "reprise.name" . }}-mongodb/reprise?directConnection=true
{{- else }}
- {{ include "reprise.secretVariable" (list "REPRISE_MONGODB_URL" .Values.mongodb.existingSecret "url") }}
{{- end }}
{{- if eq .Values.blocks.store "volume" }}
- { name: REPRISE_BLOCKS_DIR, value: /var/lib/reprise/blocks }
{{- else }}
{{- with .Values.blocks.s3 }}
{{- include "reprise.variables" (dict "REPRISE_S3_BUCKET" .bucket "REPRISE_S3_PREFIX" .prefix "REPRISE_S3_REGION" .region "REPRISE_S3_ENDPOINT" .endpoint) }}
{{- with .existingSecret }}
- {{ include "reprise.secretVariable" (list "REPRISE_S3_ACCESS_KEY_ID" . "access-key-id") }}
- {{ include "reprise.secretVariable" (list "REPRISE_S3_SECRET_ACCESS_KEY" . "secret-access-key") }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}

{{/* The executor's own settings, as a map. */}}
{{- define "reprise.executorSettings" -}}
{{- $labels := list }}
{{- range $key, $value := .Values.jobs.nodeSelector }}
{{- $labels = append $labels (printf "%s=%s" $key $value) }}
{{- end -}}
REPRISE_URL: http://{{ include "reprise.name" . }}-gateway:{{ .Values.gateway.service.port }}
REPRISE_WORK_DIR: /var/lib/reprise/executor
REPRISE_EXECUTOR_BACKEND: kubernetes
REPRISE_EXECUTOR_DRAIN_SECONDS: {{ int .Values.executor.drainSeconds }}
REPRISE_KUBERNETES_NAMESPACE: {{ include "reprise.jobsNamespace" . | quote }}
REPRISE_KUBERNETES_SERVICE_ACCOUNT: {{ include "reprise.name" . }}-job
REPRISE_KUBERNETES_NODE_SELECTOR: {{ join "," $labels | quote }}
{{- with .Values.jobs }}
REPRISE_KUBERNETES_ISOLATION: {{ .isolation }}
REPRISE_KUBERNETES_ISOLATED_RUNTIME_CLASS: {{ quote .isolatedRuntimeClass }}
REPRISE_KUBERNETES_HELPER_IMAGE: {{ quote .helperImage }}
REPRISE_KUBERNETES_TOLERATIONS: {{ join "," .tolerations | quote }}
REPRISE_KUBERNETES_PULL_SECRETS: {{ join "," .pullSecrets | quote }}
REPRISE_KUBERNETES_RUNTIME_CLASS: {{ quote .runtimeClass }}
REPRISE_KUBERNETES_PRIORITY_CLASS: {{ quote .priorityClass }}
{{- end }}
{{- end }}
