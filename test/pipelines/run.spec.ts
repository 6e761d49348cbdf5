import { createHash, randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { deriveImage, docker, release } from '../support/docker';
import { filesIn, folderWith, scratch, servers } from '../support/processes';
import { filesContaining, NatsClient } from '../support/publisher';
import { useStack } from '../support/stack';

const stack = useStack({ REPRISE_LOG_LEVEL: 'debug' });
let ada;
beforeAll(async () => void (ada = await stack.user('ada')));

const runArgs = (options, script) => ['run', '--image', servers.image, ...options, '--', 'sh', '-c', script];
const md5 = (content) => createHash('md5').update(content).digest('hex');

it('sends what its options say, gives scratch space, and leaves out what is ignored', async () => {
  const input = folderWith({ a: '', 'b.log': '', 'cache/c': '', '.repriseignore': 'cache/\n.*\n' });
  const options = ['--json', '-i', `${input}:/in`, '--exclude', '*.log', '--scratch', '/work:1M'];
  const { stdout, stderr } = await ada.cliOk(
    runArgs([...options, '-l', 'team=a=b', '--retries', '0'], 'touch /work/file && ls -A /in'),
  );

  expect(stderr).toMatch(/request \S+\na\nreprise: ran/);
  const { request, output } = JSON.parse(stdout);
  expect(request).toMatchObject({
    properties: { team: 'a=b' },
    container_count_max: 1,
    mounts: { '/work': { kind: 'tmp', capacity: 2 ** 20 } },
  });
  expect((await ada.cliJson('put', input, '--exclude', '*.log')).portable_data_hash).toBe(
    request.mounts['/in'].portable_data_hash,
  );
  expect((await ada.api.tree(output)).files.size).toBe(0);
});

describe('an entrypoint', () => {
  const image = `reprise-entrypoint:${randomUUID()}`;
  beforeAll(async () => {
    await deriveImage(image, ['ENTRYPOINT ["echo", "entry"]', 'CMD ["cmd"]']);
    return () => docker.getImage(image).remove({ force: true });
  });
  const printed = async (attributes) =>
    ada.log((await ada.run(job('', { container_image: image, environment: {}, ...attributes }))).container);

  it("replaces the image's, drops its CMD, and is in the reuse key", async () => {
    const cases = [
      [{ command: null }, 'entry cmd\n'],
      [{ command: null, entrypoint: ['echo', 'mine'] }, 'mine\n'],
      [{ command: ['echo', 'x'] }, 'entry echo x\n'],
      [{ command: ['echo', 'x'], entrypoint: ['echo'] }, 'echo x\n'],
    ];
    for (const [attributes, expected] of cases) expect(await printed(attributes)).toBe(expected);
  });

  it('can be empty, and a command is then required', async () => {
    const args = ['run', '--image', image, '--entrypoint', ''];
    expect(await ada.cli([...args, 'echo', 'x'])).toMatchObject({ code: 0, stdout: 'x\n' });
    expect(await ada.cli(args)).toMatchObject({
      code: 125,
      stderr: expect.stringContaining('command: is required, because an empty entrypoint'),
    });
  });
});

describe('an input that is a request', () => {
  it('is waited for, by its name, unless a local path has that name', async () => {
    const first = await ada.submit(gated('mkdir /out/d; echo made > /out/d/f', { name: 'first' }));
    const second = ada.launch(runArgs(['-i', 'first/d/f:/f'], 'cat /f'));
    await second.printed(new RegExp(`waits for the output of ${first.uuid}`), 'stderr');
    await release(await ada.until(first, 'Running'));
    expect(await second.ended).toMatchObject({ code: 0, stdout: 'made\n' });

    const cwd = folderWith({ 'first/d/f': 'local\n' });
    expect((await ada.cliOk(runArgs(['-i', 'first/d/f:/f'], 'cat /f'), { cwd })).stdout).toBe('local\n');
    expect(await ada.cli(runArgs(['-i', 'first/d/g:/f'], 'cat /f'), { cwd })).toMatchObject({
      code: 125,
      stderr: expect.stringContaining('first/d/g does not exist'),
    });
  });

  it('stops the run if that request failed', async () => {
    const { request } = await ada.run(job('exit 3'));
    expect(await ada.cli(runArgs(['-i', `${request.uuid}:/in`], 'true'))).toMatchObject({
      code: 125,
      stderr: expect.stringContaining(`did not run, because it waited for ${request.uuid}, which failed`),
    });
  });
});

describe('secrets', () => {
  let publisher;
  beforeAll(async () => void (publisher = await NatsClient.open(stack.clientEnv.REPRISE_NATS_PUBLISHER_URL)));
  afterAll(() => publisher.nats.close());

  /** MongoDB's collections, the data directory's files (blocks and JetStream among them) and the stack's log. */
  async function placesWith(value) {
    const collections = await stack.database(async (db) => {
      const found = [];
      for (const collection of await db.collections())
        if (JSON.stringify(await collection.find().toArray()).includes(value))
          found.push(collection.collectionName);
      return found;
    });
    const logged = JSON.stringify(stack.process.output).includes(value);
    return [...collections, ...filesContaining(stack.dataDir, value), ...(logged ? ['log'] : [])];
  }

  it('reach the container from the shell and from files, and are then erased', async () => {
    const secret = randomUUID();
    const [value, content] = [`${secret} 'é"\n$x=`, `\uFEFF${secret}\0\r\n`];
    const [input, output] = [folderWith({ key: content, data: '' }), scratch()];
    const options = ['--json', '--secret', 'TOKEN', '--secret-file', `${input}/key`, '-i', `${input}:/in`];
    const script =
      'printf %s "$TOKEN" | md5sum >/out/variable; md5sum </run/secrets/key >/out/file; ls /in >/out/in';
    const run = (TOKEN) => ada.cliOk(runArgs([...options, '-o', output], script), { env: { TOKEN } });

    const first = await run(value);
    expect(filesIn(output)).toEqual({
      variable: `${md5(value)}  -\n`,
      file: `${md5(content)}  -\n`,
      in: 'data\n',
    });
    expect(first.stdout + first.stderr).not.toContain(secret);
    expect(JSON.parse((await run(value)).stdout).reused).toBe(true);
    expect(JSON.parse((await run(`${value}2`)).stdout).reused).toBe(false);
    await expect.poll(() => placesWith(secret)).toEqual([]);
  });

  it('are only in the secret store, from a large draft until it is Final, and no rerun lacks them', async () => {
    const secret = randomUUID();
    const script = 'printf %s "$TOKEN" | md5sum';
    const mounts = { '/large': { kind: 'text', content: 'x'.repeat(300_000) } };
    const draft = await ada.submit(
      gated(script, { state: 'Uncommitted', mounts, secret_environment: { TOKEN: `${secret}-old` } }),
    );
    await ada.update(draft, { secret_environment: { TOKEN: secret } });
    const container = await ada.until(
      await ada.update(draft, { state: 'Committed', priority: 1 }),
      'Running',
    );

    expect(await placesWith(secret)).toEqual(['secrets']);
    expect(await ada.refusal('GET', `containers/${container.uuid}/secret_mounts`)).toMatch(/^403/);
    expect(await ada.refusal('PUT', `container_requests/${draft.uuid}`, { secret_environment: {} })).toBe(
      '422 secret_environment: cannot be changed once a request is Committed',
    );
    await release(container);
    await ada.finished(draft);
    expect(await ada.log(container)).toBe(`${md5(secret)}  -\n`);
    expect((await ada.cli(['rerun', draft.uuid])).stderr).toContain('secret_environment: is not kept');
    await expect.poll(() => placesWith(secret)).toEqual([]);
  });

  it('are left nowhere by NATS messages, refusals and deleted drafts', async () => {
    const secret = randomUUID();
    const secret_environment = { TOKEN: secret };
    const publish = (attributes) =>
      publisher.send('submit', { id: randomUUID(), token: ada.token, container_request: attributes });
    const accepted = await publish(job('test ${#TOKEN} = 36', { secret_environment }));
    expect((await ada.finished(accepted)).container.exit_code).toBe(0);
    await ada.delete(`container_requests/${(await ada.submit({ secret_environment })).uuid}`);

    const large = { description: 'x'.repeat(300_000) };
    for (const wrong of [
      { secret_environment: secret },
      { secret_environment: { [`TOKEN=${secret}`]: '' } },
      { secret_environment: { TOKEN: secret.repeat(4000) } },
      { secret_environment, environment: { TOKEN: '' } },
    ]) {
      const attributes = job('true', { ...large, ...wrong });
      const refusals = [
        await ada.refusal('POST', 'container_requests', attributes),
        await publish(attributes),
      ];
      expect(refusals).toMatchObject([expect.stringMatching(/^4\d\d secret_env/), { status: 'refused' }]);
      expect(JSON.stringify(refusals)).not.toContain(secret);
    }
    const poison = await publisher.send('submit', `{"secret_environment": {"TOKEN": ${secret}`);
    expect(poison.status).toBe('refused');
    await expect.poll(() => placesWith(secret)).toEqual([]);
  });

  it('need no shell in the image', async () => {
    const [repo, tag] = ['reprise-no-shell', randomUUID()];
    const base = await docker.createContainer({ Image: servers.image });
    await text(await docker.importImage(await base.getArchive({ path: '/bin/busybox' }), { repo, tag }));
    await base.remove();
    const args = ['run', '--image', `${repo}:${tag}`, '--secret', 'WORD', '--entrypoint', '/busybox', 'env'];
    const { stdout } = await ada.cli(args, { env: { WORD: 'printed' } });
    await docker.getImage(`${repo}:${tag}`).remove({ force: true });

    expect(stdout).toMatch(/^WORD=printed$/m);
  });
});
