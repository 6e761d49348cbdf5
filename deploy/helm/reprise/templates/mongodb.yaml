{{- $values := .Values.mongodb }}
{{- if $values.bundled }}
{{- $component := list . "mongodb" }}
apiVersion: v1
kind: Service
metadata: {{- include "reprise.metadata" $component | nindent 2 }}
spec:
  selector: {{- include "reprise.selector" $component | nindent 4 }}
  ports:
    - { name: mongodb, port: 27017 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "reprise.metadata" $component | nindent 2 }}
spec:
  serviceName: {{ include "reprise.name" . }}-mongodb
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "reprise.selector" $component | nindent 6 }}
  template:
    metadata:
      labels: {{- include "reprise.podLabels" $component | nindent 8 }}
      annotations: {{- $values.podAnnotations | default dict | toYaml | nindent 8 }}
    spec:
      {{- include "reprise.podSpec" (list . $values 999) | nindent 6 }}
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 60
      affinity: {{- $values.affinity | default dict | toYaml | nindent 8 }}
      containers:
        - name: mongodb
          {{- include "reprise.container" (list $values.image $values) | nindent 10 }}
          # MongoDB refuses a key file that its group can read, as a mounted Secret's can.
          command: [sh, -c, '(umask 077 && rm -f /tmp/key && printf %s "$KEY" >/tmp/key) && exec mongod "$@"', mongod]
          args:
            - --dbpath=/data/db
            - --bind_ip_all
            - --replSet=reprise
            - --keyFile=/tmp/key
            - --networkMessageCompressors=disabled
            - --setParameter=shutdownTimeoutMillisForSignaledShutdown=0
            - --quiet
          env:
            - {{ include "reprise.secretVariable" (list "KEY" (include "reprise.secretName" .) "mongodb-key") }}
            # The image gives restartable sequences to MongoDB's allocator, which then cannot run on Linux 6.19 or later.
            - { name: GLIBC_TUNABLES, value: glibc.pthread.rseq=1 }
          ports:
            - { name: mongodb, containerPort: 27017 }
          # Recovery after a crash can take long.
          startupProbe: { tcpSocket: { port: mongodb }, periodSeconds: 1, failureThreshold: 3600 }
          livenessProbe: { tcpSocket: { port: mongodb }, periodSeconds: 10, timeoutSeconds: 10, failureThreshold: 6 }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
            - { name: data, mountPath: /data/db }
      volumes:
        - { name: tmp, emptyDir: {} }
        - { name: data, persistentVolumeClaim: { claimName: {{ include "reprise.claimName" $component }} } }
{{- end }}
