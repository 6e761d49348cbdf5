# docs/helm.md explains these values. values.schema.json and templates/checks.yaml refuse wrong ones.

# Built from deploy/Dockerfile, and pushed to a registry of yours.
image:
  repository: '' # Required.
  tag: '' # By default the chart's appVersion.
  digest: '' # Replaces the tag.
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The first five characters of each UUID. It cannot change after the first start.
clusterId: local

# Reprise's own settings, for every service, such as { REPRISE_LOG_LEVEL: debug }.
settings: {}

secrets:
  # A Secret with the keys that docs/helm.md lists. Without one, the chart makes one at the first install.
  existingSecret: ''
  # Turn this off once an administrator has a token.
  rootToken: true

# Of the gateway and the core services. It has no rights in Kubernetes, but a cloud can give it a bucket.
serviceAccount:
  annotations: {}

gateway:
  replicas: 2
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 2Gi }
  service:
    type: ClusterIP
    port: 7377
    annotations: {}

# Intake, reuse, the scheduler, the projector and the orchestrator. More than two add no speed.
core:
  replicas: 1
  resources:
    requests: { cpu: 250m, memory: 512Mi }
    limits: { memory: 2Gi }

executor:
  # How long it waits for running jobs when it is replaced. It leaves the rest running, and its successor adopts them.
  drainSeconds: 10
  terminationGracePeriodSeconds: 120
  # A Secret of the type kubernetes.io/dockerconfigjson, with which it resolves the names of private images.
  registrySecret: ''
  resources:
    requests: { cpu: 250m, memory: 256Mi }
    limits: { memory: 2Gi }
  volume: { size: 50Gi, storageClass: '', existingClaim: '' }

jobs:
  # By default it is named after the release. It cannot be the release's own.
  namespace: ''
  createNamespace: true
  # What cuts off a job that asks for no network: network-policy, runtime-class or link-down.
  isolation: network-policy
  isolatedRuntimeClass: ''
  # Any image with a statically linked BusyBox. By default the executor's choice.
  helperImage: ''
  # The `hard` limits of a ResourceQuota, such as { requests.cpu: 64, requests.memory: 256Gi }.
  quota: {}
  # Lets the executor list the nodes, through a ClusterRole. Without that, the quota gives its capacity.
  readNodes: true
  nodeSelector: {}
  tolerations: [] # Each is key, key=value or key=value:Effect.
  pullSecrets: [] # In the jobs' namespace.
  runtimeClass: ''
  priorityClass: ''

blocks:
  store: volume # Or s3.
  # With ReadWriteOnce, the gateways and the core services all run on one node.
  volume: { size: 100Gi, storageClass: '', existingClaim: '', accessMode: ReadWriteOnce }
  s3:
    bucket: ''
    prefix: ''
    region: ''
    endpoint: ''
    # Has the keys access-key-id and secret-access-key. Without it, the service account's role is used.
    existingSecret: ''

mongodb:
  bundled: true
  # If it is not bundled: a Secret whose key `url` has the URL of a replica set.
  existingSecret: ''
  image: { repository: mongo, tag: '8.0', digest: '', pullPolicy: IfNotPresent }
  resources:
    requests: { cpu: 250m, memory: 1Gi }
    limits: { memory: 4Gi }
  volume: { size: 20Gi, storageClass: '', existingClaim: '' }

nats:
  bundled: true
  # If it is not bundled: a Secret whose key `url` has one or more URLs, separated by commas.
  existingSecret: ''
  image: { repository: nats, tag: '2.12', digest: '', pullPolicy: IfNotPresent }
  resources:
    requests: { cpu: 100m, memory: 128Mi }
    limits: { memory: 1Gi }
  volume: { size: 10Gi, storageClass: '', existingClaim: '' }

ingress:
  enabled: false
  host: ''
  className: ''
  tlsSecret: ''
  annotations: {}

networkPolicy:
  # Refuses to install or upgrade on a cluster that accepts NetworkPolicies and does not enforce them.
  checkEnforcement: true
  # Who may reach the bundled NATS as a publisher, and who may read metrics. Each is a NetworkPolicyPeer.
  publishers: []
  monitors: []
  # What a job with `internet` cannot reach. This must cover the cluster's pods and nodes, MongoDB and NATS.
  privateNetworks:
    [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16, 'fc00::/7', 'fe80::/10']
  # What such a job can reach all the same. Each is a NetworkPolicyEgressRule.
  jobEgress: []
