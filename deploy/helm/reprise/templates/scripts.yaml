apiVersion: v1
kind: ConfigMap
metadata: {{- include "reprise.metadata" (list . "scripts") | nindent 2 }}
data: {{- (.Files.Glob "files/wait-for-servers.mjs").AsConfig | nindent 2 }}
