import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { pipeline } from 'node:stream';
import { expect, it, onTestFinished } from 'vitest';
import { randomText } from '@reprise/platform';
import { launch, servers } from '../support/processes';
import { engines } from './support/engines';

const NOBODY = 65534;

// A rootless engine gives a container's other users ids that the executor does not have, just as these engines do.
it.each(engines)(
  'on $name, an executor that is not root reads and removes what another user wrote',
  async ({ docker, url }) => {
    const name = `owned-${randomText(8)}`;
    const home = fs.mkdtempSync(path.join(os.tmpdir(), 'nobody-'));
    onTestFinished(() => fs.rmSync(home, { recursive: true }));
    const [out, socket] = [path.join(home, name, 'out'), path.join(home, 'engine.sock')];
    fs.mkdirSync(out, { recursive: true });
    const relay = net.createServer((near) =>
      pipeline(near, net.connect(url.slice('unix://'.length)), near, () => undefined),
    );
    onTestFinished(() => void relay.close());
    await once(relay.listen(socket), 'listening');
    for (const own of [home, path.dirname(out), socket]) fs.chownSync(own, NOBODY, NOBODY);

    const script = 'cd /out; mkdir -p a/b; echo 1 > a/b/c; echo 2 > d; chown -R 1234 .; chmod -R go= .';
    const container = await docker.createContainer({
      name,
      Image: servers.image,
      Cmd: ['sh', '-c', script],
      HostConfig: { NetworkMode: 'none', Binds: [`${out}:/out`] },
    });
    onTestFinished(() => container.remove({ force: true }));
    await container.start();
    await container.wait();
    const program = path.join(import.meta.dirname, 'support/as-nobody.mjs');
    const ended = await launch(process.execPath, [program, `unix://${socket}`, name, out]).ended;

    expect(ended).toMatchObject({ code: 0, stdout: 'a/b/c: 1\nd: 2\n', stderr: '' });
    expect(fs.existsSync(out)).toBe(false);
  },
);
