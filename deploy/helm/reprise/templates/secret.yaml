{{- if not .Values.secrets.existingSecret }}
{{- $name := include "reprise.name" . }}
{{- $kept := (lookup "v1" "Secret" .Release.Namespace $name).data | default dict }}
{{- if and (not $kept) (lookup "apps/v1" "Deployment" .Release.Namespace (print $name "-core")) }}
{{- fail (printf "The Secret %s is missing, and a new one would end every token. Restore it, or set secrets.existingSecret." $name) }}
{{- end }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ $name }}
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "reprise.labels" (list . "core") | nindent 4 }}
  annotations:
    # The data outlasts the release, and needs these.
    helm.sh/resource-policy: keep
# `helm template` cannot look the kept values up. Applying its new ones must fail.
immutable: true
data:
  {{- range list "secret-key" "root-token" "mongodb-key" "mongodb-password" "nats-password" "publisher-password" }}
  {{ . }}: {{ get $kept . | default (randAlphaNum 48 | b64enc) | quote }}
  {{- end }}
{{- end }}
