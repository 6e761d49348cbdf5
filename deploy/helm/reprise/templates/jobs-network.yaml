{{- $name := include "reprise.name" . }}
{{- $namespace := include "reprise.jobsNamespace" . | quote }}
{{- $labels := include "reprise.labels" (list . "jobs") }}
{{- $private := dict "0.0.0.0/0" list "::/0" list }}
{{- range .Values.networkPolicy.privateNetworks }}
{{- $all := contains ":" . | ternary "::/0" "0.0.0.0/0" }}
{{- $_ := set $private $all (append (get $private $all) .) }}
{{- end }}
# A job has no connection, in or out, but those that the policies below allow.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ $name }}-no-network
  namespace: {{ $namespace }}
  labels: {{- $labels | nindent 4 }}
spec:
  podSelector:
    matchExpressions: [{ key: reprise/network, operator: Exists }]
  policyTypes: [Ingress, Egress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ $name }}-internet
  namespace: {{ $namespace }}
  labels: {{- $labels | nindent 4 }}
spec:
  podSelector:
    matchLabels: { reprise/network: internet }
  policyTypes: [Egress]
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    - to:
        {{- range $all, $except := $private }}
        - ipBlock: { cidr: {{ quote $all }}{{ with $except }}, except: {{ toJson . }}{{ end }} }
        {{- end }}
    {{- range .Values.networkPolicy.jobEgress }}
    - {{ toJson . }}
    {{- end }}
---
# The executor checks isolation with pods of its own. This allows both directions, so that only a job's own policy
# can make the check pass.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ $name }}-probe
  namespace: {{ $namespace }}
  labels: {{- $labels | nindent 4 }}
spec:
  podSelector:
    matchLabels: { reprise/network: probe }
  policyTypes: [Ingress, Egress]
  ingress: [{ from: [{ podSelector: {} }], ports: [{ port: 8080 }] }]
  egress: [{ to: [{ podSelector: {} }], ports: [{ port: 8080 }] }]
