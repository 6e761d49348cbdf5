{{/* The start of every name. It is short enough for a StatefulSet's, which has at most 52 characters. */}}
{{- define "reprise.name" -}}
{{- $name := contains "reprise" .Release.Name | ternary .Release.Name (print .Release.Name "-reprise") -}}
{{- if gt (len $name) 43 -}}
{{- $name = printf "%s-%s" (trunc 34 $name) (sha256sum $name | trunc 8) -}}
{{- end -}}
{{- replace "." "-" $name -}}
{{- end }}

{{/* The start of the names that must differ between releases in different namespaces. */}}
{{- define "reprise.clusterName" -}}
{{- $name := include "reprise.name" . -}}
{{- if ne $name .Release.Namespace -}}
{{- $name = printf "%s-%s" .Release.Namespace $name -}}
{{- end -}}
{{- if gt (len $name) 58 -}}
{{- $name = printf "%s-%s" (trunc 49 $name) (sha256sum $name | trunc 8) -}}
{{- end -}}
{{- $name -}}
{{- end }}

{{- define "reprise.jobsNamespace" -}}
{{- .Values.jobs.namespace | default (print (include "reprise.clusterName" .) "-jobs") -}}
{{- end }}

{{- define "reprise.secretName" -}}
{{- .Values.secrets.existingSecret | default (include "reprise.name" .) -}}
{{- end }}

{{/* Takes the root context and a component's name, as the next two do. */}}
{{- define "reprise.selector" -}}
{{- $root := first . -}}
app.kubernetes.io/name: reprise
app.kubernetes.io/instance: {{ $root.Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "reprise.labels" -}}
{{- $root := first . -}}
{{ include "reprise.selector" . }}
app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $root.Release.Service }}
helm.sh/chart: {{ printf "%s-%s" $root.Chart.Name $root.Chart.Version | replace "+" "_" }}
{{- end }}

{{- define "reprise.metadata" -}}
{{- $root := first . -}}
name: {{ include "reprise.name" $root }}-{{ last . }}
namespace: {{ $root.Release.Namespace | quote }}
labels: {{- include "reprise.labels" . | nindent 2 }}
{{- end }}

{{/* Takes the root context and the name of a component that has a volume. */}}
{{- define "reprise.claimName" -}}
{{- $root := first . -}}
{{- (get $root.Values (last .)).volume.existingClaim | default (printf "%s-%s" (include "reprise.name" $root) (last .)) | quote -}}
{{- end }}

{{/* A label selector. Takes the root context and the names of components. */}}
{{- define "reprise.anyOf" -}}
matchLabels: {{- omit (include "reprise.selector" . | fromYaml) "app.kubernetes.io/component" | toYaml | nindent 2 }}
matchExpressions:
  - { key: app.kubernetes.io/component, operator: In, values: {{ rest . | toJson }} }
{{- end }}
