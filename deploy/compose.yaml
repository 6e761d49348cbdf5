# Reprise on one Linux host: see docs/deploying.md. Put your own settings in compose.override.yaml.

x-service: &service
  image: ${REPRISE_IMAGE:-reprise}
  init: true
  restart: unless-stopped
  # Longer than REPRISE_DRAIN_SECONDS, and than REPRISE_EXECUTOR_DRAIN_SECONDS.
  stop_grace_period: 90s
  logging: &logging
    driver: json-file
    options: { max-size: 20m, max-file: '5' }

x-confined: &confined
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  networks: [default, database]
  volumes: ['data:/var/lib/reprise']
  environment:
    REPRISE_MONGODB_URL: mongodb://reprise:${MONGODB_PASSWORD}@mongodb/reprise?directConnection=true
    REPRISE_NATS_URL: nats://reprise:${NATS_PASSWORD}@nats:4222
    REPRISE_SECRET_KEY: ${SECRET_KEY:?run ./new-env.sh first}
    REPRISE_ROOT_TOKEN: ${ROOT_TOKEN:?run ./new-env.sh first}
    REPRISE_BLOCKS_DIR: /var/lib/reprise/blocks
    REPRISE_GIT_DIR: /var/lib/reprise/git
    REPRISE_TLS_DIR: /var/lib/reprise/tls

services:
  mongodb:
    image: ${MONGODB_IMAGE:-mongo:8.0}
    restart: unless-stopped
    stop_grace_period: 60s
    logging: *logging
    user: '999:999'
    # A replica set with users needs a key file, even if it has one member.
    entrypoint: [sh, -c, 'umask 077 && printf %s "$$KEY" > /tmp/key && exec mongod "$$@"', mongod]
    command:
      - --dbpath=/data/db
      - --bind_ip_all
      - --replSet=reprise
      - --keyFile=/tmp/key
      - --networkMessageCompressors=disabled
      - --setParameter=shutdownTimeoutMillisForSignaledShutdown=0
      - --quiet
    environment:
      KEY: ${MONGODB_PASSWORD:?run ./new-env.sh first}
      # The image gives restartable sequences to MongoDB's allocator, which then cannot run on Linux 6.19 or later.
      GLIBC_TUNABLES: glibc.pthread.rseq=1
    networks: [database]
    volumes: ['mongodb:/data/db']

  # Runs once, in MongoDB's network namespace, because the first user can be created only from loopback.
  mongodb-setup:
    image: ${REPRISE_IMAGE:-reprise}
    entrypoint: [node, /prepare-mongodb.mjs]
    environment:
      MONGODB_PASSWORD: ${MONGODB_PASSWORD}
    healthcheck: { disable: true }
    network_mode: service:mongodb
    volumes: ['./prepare-mongodb.mjs:/prepare-mongodb.mjs:ro']

  nats:
    image: ${NATS_IMAGE:-nats:2}
    restart: unless-stopped
    logging: *logging
    # NATS 2.10 exits with 1 after SIGTERM.
    stop_signal: SIGINT
    command: [--config, /etc/reprise/nats.conf]
    environment:
      # Quoted, or NATS would read a password that starts with a digit as a number.
      REPRISE_PASSWORD: '"${NATS_PASSWORD:?run ./new-env.sh first}"'
      PUBLISHER_PASSWORD: '"${PUBLISHER_PASSWORD:?run ./new-env.sh first}"'
    ports: ['127.0.0.1:${NATS_PORT:-4222}:4222']
    volumes: ['./nats.conf:/etc/reprise/nats.conf:ro', 'nats:/data']

  # In one process these services share a log writer, so their appends do not conflict.
  core:
    <<: [*service, *confined]
    command: [serve, projector, scheduler, reuse, intake, orchestrator]
    depends_on:
      # Listed so that Compose stops MongoDB only after this service has drained.
      mongodb: { condition: service_started }
      mongodb-setup: { condition: service_completed_successfully }
      nats: { condition: service_started }

  gateway:
    <<: [*service, *confined]
    command: [serve, gateway]
    ports: ['${GATEWAY_ADDRESS:-127.0.0.1}:${GATEWAY_PORT:-7377}:7377']
    depends_on:
      core: { condition: service_started }

  # Whoever controls this container controls the host, as with any user of Docker's socket.
  executor:
    <<: *service
    command: [serve, executor]
    user: root
    # The executor probes applications on their own networks, and publishes their ports.
    network_mode: host
    environment:
      DOCKER_HOST: unix:///var/run/docker.sock
      REPRISE_URL: http://127.0.0.1:${GATEWAY_PORT:-7377}
      REPRISE_NATS_URL: nats://reprise:${NATS_PASSWORD}@127.0.0.1:${NATS_PORT:-4222}
      REPRISE_WORK_DIR: ${WORK_DIR:-/var/lib/reprise-executor}
      REPRISE_MONITOR_HOST: 127.0.0.1
      REPRISE_MONITOR_PORT: ${EXECUTOR_MONITOR_PORT:-7378}
    volumes:
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
      # The engine resolves a job's mounts on the host, so these paths must be the same inside and outside.
      - ${WORK_DIR:-/var/lib/reprise-executor}:${WORK_DIR:-/var/lib/reprise-executor}
      - /dev/shm:/dev/shm
    depends_on:
      core: { condition: service_healthy }
      gateway: { condition: service_healthy }

networks:
  database: { internal: true }

volumes:
  data:
  mongodb:
  nats:
