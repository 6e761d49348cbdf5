import { release, sandboxesOf } from '../support/docker';
import { servers } from '../support/processes';
import { describeRuntime } from './contract';

describeRuntime('docker', () => ({
  env: { DOCKER_HOST: servers.dockerUrl },
  release,
  leftovers: ({ uuid }) => sandboxesOf(`reprise.container=${uuid}`),
  stop: () => undefined,
}));
