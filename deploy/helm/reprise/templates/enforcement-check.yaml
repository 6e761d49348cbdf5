{{- if .Values.networkPolicy.checkEnforcement }}
{{- $component := list . "check" }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "reprise.metadata" $component | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-weight: '-1'
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  podSelector:
    matchLabels: {{- include "reprise.selector" $component | nindent 6 }}
  policyTypes: [Egress]
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "reprise.metadata" $component | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
    helm.sh/hook-output-log-policy: hook-failed
spec:
  backoffLimit: 0
  template:
    metadata:
      labels: {{- include "reprise.selector" $component | nindent 8 }}
    spec:
      {{- include "reprise.podSpec" (list . (omit .Values.core "topologySpreadConstraints") 1000) | nindent 6 }}
      restartPolicy: Never
      automountServiceAccountToken: false
      containers:
        - name: check
          {{- include "reprise.ownContainer" (list . .Values.core) | nindent 10 }}
          command: [node, --input-type=module, --eval]
          args: [{{ .Files.Get "files/check-enforcement.mjs" | toJson }}]
{{- end }}
