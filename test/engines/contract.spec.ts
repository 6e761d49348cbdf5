import { describe } from 'vitest';
import { describeRuntime } from '../runtimes/contract';
import { engines } from './support/engines';

describe.each(engines)('on $name', (engine) => {
  describeRuntime('docker', () => ({
    env: { DOCKER_HOST: engine.url },
    release: (container) => engine.release(container),
    leftovers: (container) => engine.sandboxesOf(container),
    stop: () => undefined,
  }));
});
