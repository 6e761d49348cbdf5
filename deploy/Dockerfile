# Every service, and the CLI. From the top of the repository:
#   docker build --file deploy/Dockerfile --tag reprise .
ARG NODE_IMAGE=node:22-bookworm-slim

FROM ${NODE_IMAGE} AS packages
WORKDIR /opt/reprise
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --include=dev --no-audit --no-fund

FROM packages AS build
COPY . .
RUN node deploy/build.mjs

FROM packages AS dependencies
RUN npm prune --ignore-scripts --omit=dev --no-audit --no-fund

FROM ${NODE_IMAGE}
# Intake needs these packages for git_tree mounts. If the list is empty, apt is not run.
ARG DEBIAN_PACKAGES="ca-certificates git openssh-client"
RUN if [ -n "$DEBIAN_PACKAGES" ]; then \
      apt-get update \
      && apt-get install --yes --no-install-recommends $DEBIAN_PACKAGES \
      && rm -rf /var/lib/apt/lists/*; \
    fi
RUN install --directory --owner 1000 --group 1000 /var/lib/reprise \
    && ln -s /opt/reprise/dist/apps/cli/src/main.js /usr/local/bin/reprise
COPY --from=dependencies /opt/reprise /opt/reprise
COPY --from=build /opt/reprise/dist /opt/reprise/dist

ENV NODE_ENV=production REPRISE_HOST=0.0.0.0 REPRISE_MONITOR_HOST=0.0.0.0 REPRISE_MONITOR_PORT=7378
USER 1000:1000
EXPOSE 7377 7378
HEALTHCHECK --interval=10s --timeout=10s --start-period=2m CMD ["node", "--eval", \
  "http.get(`http://127.0.0.1:${process.env.REPRISE_MONITOR_PORT}/readyz`, (r) => process.exit(r.statusCode === 200 ? 0 : 1))"]
ENTRYPOINT ["reprise"]
CMD ["--help"]
