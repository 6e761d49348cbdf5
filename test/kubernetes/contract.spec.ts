import { describeRuntime } from '../runtimes/contract';
import { JobNamespace, startRegistry } from './support/job-namespace';

async function startRuntime() {
  const registry = await startRegistry();
  const namespace = await JobNamespace.create(registry);
  return {
    // A pod of an isolated RuntimeClass still has a route, which the contract forbids.
    env: { ...namespace.env, REPRISE_KUBERNETES_ISOLATION: 'link-down' },
    image: registry.shell.reference,
    release: (container) => namespace.release(container),
    leftovers: async (container) => (await namespace.podsOf(container)).map(({ metadata }) => metadata.name),
    stop: () => Promise.all([namespace.remove(), registry.stop()]),
  };
}

describeRuntime('kubernetes', startRuntime, { concurrent: true });
