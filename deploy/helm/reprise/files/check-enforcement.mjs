// Runs in a pod that a NetworkPolicy allows no connection, and fails if the pod can make connections all the same.
import { Resolver } from 'node:dns/promises';
import { once } from 'node:events';
import net from 'node:net';
import { setTimeout } from 'node:timers/promises';

const TIMEOUT_MS = 2000;
/** A network plugin can take some seconds to apply a policy to a new pod. */
const DEADLINE = Date.now() + 10_000;

function reachesApiServer() {
  const socket = net.connect(
    Number(process.env.KUBERNETES_SERVICE_PORT),
    process.env.KUBERNETES_SERVICE_HOST,
  );
  return once(socket, 'connect', { signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then(Boolean, () => false)
    .finally(() => socket.destroy());
}

const reachesDns = () =>
  new Resolver({ timeout: TIMEOUT_MS, tries: 1 })
    .resolve4('kubernetes.default.svc.cluster.local')
    .then(Boolean, ({ code }) => !['ETIMEOUT', 'ECONNREFUSED'].includes(code));

// Either may be on the pod's own node, which a plugin need not block.
while ((await reachesApiServer()) && (await reachesDns())) {
  if (Date.now() > DEADLINE) {
    console.error(
      'This cluster does not enforce NetworkPolicies, so a job with `internet` could reach MongoDB and NATS. ' +
        'Use a network plugin that does, or accept that with networkPolicy.checkEnforcement=false.',
    );
    process.exit(1);
  }
  await setTimeout(500);
}
