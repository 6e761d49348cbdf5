import { randomBytes, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { CLI, filesIn, folderWith, launch, launchCli, scratch, servers } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();
const runArgs = (script, ...options) => [
  'run',
  '--image',
  servers.image,
  '--memory',
  '64M',
  ...options,
  '--',
  'sh',
  '-c',
  script,
];
const unique = () => ['--env', `NONCE=${randomUUID()}`];
const json = (...args) => stack.admin.cliJson(...args);

describe('reprise run', () => {
  it('uploads, streams the log, downloads /out, and says when it reuses', async () => {
    const data = folderWith({ 'a.txt': 'pear\napple\n', 'sous dossier/é.txt': 'fig\n' });
    const run = async () => {
      const results = path.join(scratch(), 'results');
      const script = 'echo sorting; echo careful >&2; cat /in/*.txt /in/*/* | sort > /out/sorted';
      return {
        ...(await stack.admin.cli(runArgs(script, '--input', `${data}:/in`, '--output', results))),
        files: filesIn(results),
      };
    };
    const [first, second] = [await run(), await run()];
    fs.writeFileSync(path.join(data, 'a.txt'), 'peas\napple\n');
    const third = await run();

    for (const result of [first, second])
      expect(result).toMatchObject({ code: 0, stdout: 'sorting\n', files: { sorted: 'apple\nfig\npear\n' } });
    expect(first.stderr).toMatch(/uploaded 2 files[^]*^careful$[^]*reprise: ran /m);
    expect(second.stderr).toMatch(/reprise: reused /);
    expect(second.stderr).not.toMatch(/uploaded/);
    expect(third).toMatchObject({
      stderr: expect.stringMatching(/reprise: ran /),
      files: { sorted: 'apple\nfig\npeas\n' },
    });
  });

  it("exits with the container's code, and keeps --json clear of the log", async () => {
    const { code, stdout, stderr } = await stack.admin.cli(runArgs('echo noise; exit 7', '--json'));

    expect(code).toBe(7);
    expect(JSON.parse(stdout)).toMatchObject({ reused: false, exit_code: 7, request: { state: 'Final' } });
    expect(stderr).toMatch(/^noise$/m);
  });

  it("takes one file, standard input, and an earlier job's output", async () => {
    const file = path.join(folderWith({ 'f:1': 'local ' }), 'f:1');
    const { container } = await stack.admin.run(job('printf earlier > /out/e'));
    const options = ['--stdin', file, '-i', `${file}:/one`, '-i', `${container.output}/e:/two`];

    expect((await stack.admin.cliOk(runArgs('cat - /one /two', ...options))).stdout).toBe(
      'local local earlier',
    );
  });

  it('cancels its request at Ctrl-C', async () => {
    const running = stack.admin.launch(runArgs('echo started; sleep 1000', ...unique()));
    await running.printed(/started/);
    const { code, stderr } = await running.stop('SIGINT');

    expect(code).toBe(130);
    expect((await stack.admin.finished({ uuid: /request (\S+)/.exec(stderr)[1] })).container.state).toBe(
      'Cancelled',
    );
  });

  it.each([
    [['--input', 'nowhere:/in'], 'nowhere does not exist'],
    [['--input', './data'], '--input ./data: give SOURCE:TARGET'],
    [['--memory', 'plenty'], 'It must be a size such as 512M or 4G'],
    [['--image', '127.0.0.1:1/missing'], 'no executor has the image "127.0.0.1:1/missing"'],
  ])('exits with 125 and the cause for %j', async (options, cause) => {
    expect(await stack.admin.cli(runArgs('true', ...options))).toMatchObject({
      code: 125,
      stderr: expect.stringContaining(cause),
    });
  });
});

it('put and get carry a file of more than one block, odd names and empty things', async () => {
  const large = randomBytes(65 * 2 ** 20);
  const source = folderWith({ large, 'a b/é$:\\.txt': 'x', constructor: '', '-': 'dash' });
  fs.mkdirSync(path.join(source, 'empty'));
  const collection = await json('put', source, '--name', 'sample');
  const copy = scratch();
  await stack.admin.cliOk(['get', collection.portable_data_hash, copy]);

  expect(collection).toMatchObject({ name: 'sample', file_count: 4 });
  expect(fs.readdirSync(copy, { recursive: true }).sort()).toEqual(
    fs.readdirSync(source, { recursive: true }).sort(),
  );
  expect(fs.readFileSync(path.join(copy, 'large')).equals(large)).toBe(true);
  expect((await stack.admin.cliOk(['get', `${collection.uuid}/a b/é$:\\.txt`, '-'])).stdout).toBe('x');
});

it('transfers show progress on a terminal, and only there', async () => {
  const args = ['put', folderWith({ a: 'a' })];
  const onTerminal = 'import pty, sys; pty.spawn(sys.argv[1:])';
  const env = { REPRISE_URL: stack.url, REPRISE_TOKEN: stack.admin.token };

  expect(
    (await launch('python3', ['-c', onTerminal, process.execPath, CLI, ...args], { env }).ended).stdout,
  ).toMatch(/\[[#-]{20}\] \d+% of 1 B/);
  expect((await stack.admin.cliOk(args)).stderr).toBe('reprise: stored 1 file (1 B)\n');
});

it('ls, show and history describe a request, and keep its name from driving the terminal', async () => {
  const { request, container } = await stack.admin.run(job('true', { name: 'red\x1b[31m\nline' }));

  expect((await stack.admin.cliOk(['ls', '-n', '1'])).stdout).toMatch(
    new RegExp(`\n${request.uuid} .* Succeeded .* red\\\\u001b\\[31m\\\\nline +sh -c true\n$`),
  );
  expect(await json('show', request.uuid)).toMatchObject({
    uuid: request.uuid,
    container: { uuid: container.uuid },
  });
  expect((await stack.admin.cliOk(['show', request.uuid])).stdout).toMatch(/^exit_code +0$/m);
  expect((await json('history', request.uuid)).map(({ type }) => type)).toEqual([
    ...[
      'RequestCreated',
      'RequestCommitted',
      'ContainerQueued',
      'RequestAssigned',
      'ContainerShared',
      'ContainerClaimed',
      'ContainerLocked',
    ],
    ...[
      'ContainerStarted',
      'ContainerCompleted',
      'ResultCollected',
      'ResultCollected',
      'RequestFinalised',
      'ContainerReleased',
    ],
  ]);
});

it('logs -f follows to the end', async () => {
  const request = await stack.admin.submit(
    job('echo first; until [ -e /tmp/go ]; do sleep 0.05; done; echo last'),
  );
  const following = stack.admin.launch(['logs', '-f', request.uuid]);
  await following.printed(/first/);
  await release(await stack.admin.containerOf(request));

  expect(await following.ended).toMatchObject({ code: 0, stdout: 'first\nlast\n' });
  expect(
    (await stack.admin.cliOk(['logs', '--json', request.uuid])).stdout.trim().split('\n').map(JSON.parse),
  ).toMatchObject([{ text: 'first' }, { text: 'last' }]);
});

it('cancel stops a request', async () => {
  const request = await stack.admin.submit(gated());

  expect(await json('cancel', request.uuid)).toMatchObject({ priority: 0 });
  expect((await stack.admin.finished(request)).request.outcome).toBe('cancelled');
});

it('says how to start a stack when there is none', async () => {
  const { code, stderr } = await launchCli(['ls'], { env: { REPRISE_DATA_DIR: scratch() } }).ended;

  expect(code).toBe(1);
  expect(stderr).toMatch(/No stack is running: .* Start one with "reprise up"/);
});
