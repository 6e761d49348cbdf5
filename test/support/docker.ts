import { text } from 'node:stream/consumers';
import Docker from 'dockerode';
import { expect, vi } from 'vitest';
import { servers } from './processes';

export const docker = new Docker(
  servers.dockerUrl.startsWith('unix://') ? { socketPath: servers.dockerUrl.slice(7), host: undefined } : {},
);

export const sandboxesOf = (label, all = true) => docker.listContainers({ all, filters: { label: [label] } });

/** Records, from the engine's events, the UUID of each container that an executor starts from now on. */
export async function recordStarts(executor) {
  const stream = await docker.getEvents({
    filters: { event: ['start'], label: [`reprise.executor=${executor}`] },
  });
  let lines = '';
  stream.on('data', (chunk) => (lines += chunk)).on('error', () => undefined);
  return {
    started: () =>
      lines
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line).Actor.Attributes['reprise.container']),
    stop: () => stream.destroy(),
  };
}

/** Unblocks the container of a `gated` request. */
export async function release(container) {
  const running = () => sandboxesOf(`reprise.container=${container.uuid}`, false);
  await vi.waitFor(async () => expect(await running()).toHaveLength(1), { timeout: 45_000, interval: 50 });
  const exec = await docker.getContainer((await running())[0].Id).exec({ Cmd: ['touch', '/tmp/go'] });
  await text(await exec.start({ Detach: true }));
}

/** Makes an image from the shell image, with Dockerfile instructions such as `CMD` and `ENV` applied. */
export async function deriveImage(reference, changes) {
  const [repo, tag] = reference.split(':');
  const base = await docker.createContainer({ Image: servers.image });
  await base.commit({ _query: { container: base.id, repo, tag, changes: changes.join('\n') }, _body: {} });
  await base.remove();
  return (await docker.getImage(reference).inspect()).Id;
}
