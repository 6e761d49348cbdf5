{{- $name := include "reprise.name" . }}
{{- $namespace := include "reprise.jobsNamespace" . | quote }}
{{- $labels := include "reprise.labels" (list . "jobs") }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}-job
  namespace: {{ $namespace }}
  labels: {{- $labels | nindent 4 }}
automountServiceAccountToken: false

{{- if .Values.jobs.createNamespace }}
---
apiVersion: v1
kind: Namespace
metadata:
  name: {{ $namespace }}
  labels:
    {{- $labels | nindent 4 }}
    # With baseline, the executor's right to create pods gives it no way to a node. link-down needs NET_ADMIN.
    pod-security.kubernetes.io/enforce: {{ eq .Values.jobs.isolation "link-down" | ternary "privileged" "baseline" }}
{{- end }}

{{- with .Values.jobs.quota }}
---
apiVersion: v1
kind: ResourceQuota
metadata:
  name: {{ $name }}
  namespace: {{ $namespace }}
  labels: {{- $labels | nindent 4 }}
spec:
  hard: {{- toYaml . | nindent 4 }}
{{- end }}
