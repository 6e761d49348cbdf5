{{- $name := print (include "reprise.name" .) "-executor" }}
{{- $labels := include "reprise.labels" (list . "executor") }}
{{- $subject := dict "kind" "ServiceAccount" "name" $name "namespace" .Release.Namespace | toJson }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "reprise.metadata" (list . "executor") | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ $name }}
  namespace: {{ include "reprise.jobsNamespace" . | quote }}
  labels: {{- $labels | nindent 4 }}
rules:
  - { apiGroups: [''], resources: [pods], verbs: [create, delete, get, list, watch] }
  - { apiGroups: [''], resources: [pods/exec], verbs: [create, get] }
  - { apiGroups: [''], resources: [resourcequotas], verbs: [list, watch] }
  - { apiGroups: [''], resources: [secrets], verbs: [create] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $name }}
  namespace: {{ include "reprise.jobsNamespace" . | quote }}
  labels: {{- $labels | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }} }
subjects: [{{ $subject }}]

{{- if .Values.jobs.readNodes }}
{{- $clusterName := print (include "reprise.clusterName" .) "-executor" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $clusterName }}
  labels: {{- $labels | nindent 4 }}
rules:
  - { apiGroups: [''], resources: [nodes], verbs: [list, watch] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $clusterName }}
  labels: {{- $labels | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ $clusterName }} }
subjects: [{{ $subject }}]
{{- end }}
