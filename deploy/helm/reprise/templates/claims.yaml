{{- $needed := dict "blocks" (eq .Values.blocks.store "volume") "executor" true "mongodb" .Values.mongodb.bundled "nats" .Values.nats.bundled }}
{{- range $owner, $isNeeded := $needed }}
{{- $volume := (get $.Values $owner).volume }}
{{- if and $isNeeded (not $volume.existingClaim) }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "reprise.metadata" (list $ $owner) | nindent 2 }}
  {{- if has $owner (list "blocks" "mongodb") }}
  annotations:
    # What the other volumes hold can be rebuilt.
    helm.sh/resource-policy: keep
  {{- end }}
spec:
  accessModes: [{{ $volume.accessMode | default "ReadWriteOnce" }}]
  resources:
    requests: { storage: {{ quote $volume.size }} }
  {{- with $volume.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
{{- end }}
{{- end }}
