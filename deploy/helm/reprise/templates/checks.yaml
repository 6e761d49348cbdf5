{{- /* Refuses values that contradict each other, all at once. values.schema.json has checked each value alone. */}}
{{- $faults := list }}

{{- if not .Values.image.repository }}
{{- $faults = append $faults "image.repository is required. Build deploy/Dockerfile, and push it to a registry of yours." }}
{{- end }}

{{- range $server := list "mongodb" "nats" }}
{{- $values := get $.Values $server }}
{{- if and $values.bundled $values.existingSecret }}
{{- $faults = append $faults (printf "%s.existingSecret names a server of yours, so %[1]s.bundled must be false." $server) }}
{{- else if not (or $values.bundled $values.existingSecret) }}
{{- $faults = append $faults (printf "%s.existingSecret is required when %[1]s.bundled is false." $server) }}
{{- end }}
{{- if and (not $values.bundled) $values.volume.existingClaim }}
{{- $faults = append $faults (printf "%s.volume.existingClaim has no effect when %[1]s.bundled is false." $server) }}
{{- end }}
{{- end }}
{{- if and .Values.networkPolicy.publishers (not .Values.nats.bundled) }}
{{- $faults = append $faults "networkPolicy.publishers has no effect when nats.bundled is false." }}
{{- end }}
{{- if and .Values.nats.bundled (ne (toString (.Values.settings.REPRISE_NATS_REPLICAS | default 1)) "1") }}
{{- $faults = append $faults "settings.REPRISE_NATS_REPLICAS must be 1 when nats.bundled is true, because that is one server." }}
{{- end }}

{{- with .Values.blocks }}
{{- if eq .store "s3" }}
{{- if not .s3.bucket }}
{{- $faults = append $faults "blocks.s3.bucket is required when blocks.store is s3." }}
{{- end }}
{{- range $key := list "existingClaim" "storageClass" }}
{{- if get $.Values.blocks.volume $key }}
{{- $faults = append $faults (printf "blocks.volume.%s has no effect when blocks.store is s3." $key) }}
{{- end }}
{{- end }}
{{- else }}
{{- range $key, $value := .s3 }}
{{- if $value }}
{{- $faults = append $faults (printf "blocks.s3.%s has no effect unless blocks.store is s3." $key) }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}

{{- range $owner := list "blocks" "executor" "mongodb" "nats" }}
{{- with (get $.Values $owner).volume }}
{{- if and .existingClaim .storageClass }}
{{- $faults = append $faults (printf "%s.volume.storageClass has no effect with %[1]s.volume.existingClaim." $owner) }}
{{- end }}
{{- end }}
{{- end }}

{{- if le (int .Values.executor.terminationGracePeriodSeconds) (int .Values.executor.drainSeconds) }}
{{- $faults = append $faults "executor.terminationGracePeriodSeconds must be more than executor.drainSeconds." }}
{{- end }}

{{- if eq (include "reprise.jobsNamespace" .) .Release.Namespace }}
{{- $faults = append $faults "jobs.namespace cannot be the release's own, where the executor could read the services' secrets." }}
{{- end }}
{{- with .Values.jobs }}
{{- if not (or .createNamespace .namespace) }}
{{- $faults = append $faults "jobs.namespace is required when jobs.createNamespace is false." }}
{{- end }}
{{- if and (eq .isolation "runtime-class") (not .isolatedRuntimeClass) }}
{{- $faults = append $faults "jobs.isolatedRuntimeClass is required when jobs.isolation is runtime-class." }}
{{- else if and (ne .isolation "runtime-class") .isolatedRuntimeClass }}
{{- $faults = append $faults "jobs.isolatedRuntimeClass has no effect unless jobs.isolation is runtime-class." }}
{{- end }}
{{- if and .createNamespace (not (or .readNodes .quota (and $.Values.settings.REPRISE_EXECUTOR_VCPUS $.Values.settings.REPRISE_EXECUTOR_RAM))) }}
{{- $faults = append $faults "jobs.quota is required when jobs.readNodes is false, unless settings has REPRISE_EXECUTOR_VCPUS and REPRISE_EXECUTOR_RAM." }}
{{- end }}
{{- end }}

{{- with .Values.ingress }}
{{- if and .enabled (not .host) }}
{{- $faults = append $faults "ingress.host is required when ingress.enabled is true." }}
{{- end }}
{{- end }}

{{- $own := include "reprise.executorSettings" . | fromYaml | keys }}
{{- $own = concat $own (list "REPRISE_CLUSTER_ID" "REPRISE_SECRET_KEY" "REPRISE_ROOT_TOKEN" "REPRISE_MONGODB_URL" "REPRISE_NATS_URL") }}
{{- $own = concat $own (list "REPRISE_HOST" "REPRISE_PORT" "REPRISE_MONITOR_HOST" "REPRISE_MONITOR_PORT" "REPRISE_EXECUTOR_TOKEN" "REPRISE_BLOCKS_DIR") }}
{{- $own = concat $own (list "REPRISE_S3_BUCKET" "REPRISE_S3_PREFIX" "REPRISE_S3_REGION" "REPRISE_S3_ENDPOINT" "REPRISE_S3_ACCESS_KEY_ID" "REPRISE_S3_SECRET_ACCESS_KEY") }}
{{- range $name, $_ := .Values.settings }}
{{- if has $name $own }}
{{- $faults = append $faults (printf "settings.%s is decided by the chart. Use the value that docs/helm.md gives for it." $name) }}
{{- end }}
{{- end }}

{{- with $faults }}
{{- fail (print "\n- " (join "\n- " .)) }}
{{- end }}
