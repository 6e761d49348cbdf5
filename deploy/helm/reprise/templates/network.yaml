{{- /* Who can reach each component. No job is among them, whatever networkPolicy.privateNetworks leaves open. */}}
{{- $policy := .Values.networkPolicy }}
{{- $monitoring := list }}
{{- with $policy.monitors }}
{{- $monitoring = list (dict "from" . "ports" (list (dict "port" 7378))) }}
{{- end }}
{{- $rules := dict "core" $monitoring "executor" $monitoring }}
{{- $_ := set $rules "gateway" (append $monitoring (dict "ports" (list (dict "port" 7377)))) }}
{{- if .Values.mongodb.bundled }}
{{- $clients := dict "podSelector" (include "reprise.anyOf" (list . "core" "gateway") | fromYaml) }}
{{- $_ := set $rules "mongodb" (list (dict "from" (list $clients) "ports" (list (dict "port" 27017)))) }}
{{- end }}
{{- if .Values.nats.bundled }}
{{- $clients := dict "podSelector" (include "reprise.anyOf" (list . "core" "gateway" "executor") | fromYaml) }}
{{- $_ := set $rules "nats" (list (dict "from" (prepend $policy.publishers $clients) "ports" (list (dict "port" 4222)))) }}
{{- end }}

{{- range $component, $ingress := $rules }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "reprise.metadata" (list $ $component) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "reprise.selector" (list $ $component) | nindent 6 }}
  policyTypes: [Ingress]
  {{- with $ingress }}
  ingress: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
