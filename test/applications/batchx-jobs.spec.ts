import { randomBytes } from 'node:crypto';
import path from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { job as plainRequest } from '../support/client';
import { release } from '../support/docker';
import { folderWith } from '../support/processes';
import { useStack } from '../support/stack';
import { file, manifestOf, runJob, useBuilder } from '../support/batchx-tools';

const builder = useBuilder();
const stack = useStack();
const JOBS = '/batchx/v1/jobs';

/** A tool that runs the shell script in its input, in the output folder. */
const SHELL = `cd /batchx/output; eval "$(sed 's/.*"script":"\\([^"]*\\)".*/\\1/' /batchx/input/input.json | base64 -d)"`;
const schema = {
  input: {
    type: 'object',
    additionalProperties: false,
    properties: {
      script: { type: 'string', required: true },
      level: { type: 'integer', required: true, default: 3, maximum: 9 },
      data: file(),
      list: { type: 'array', uniqueItems: true, items: file() },
      samples: { type: 'array', items: { type: 'object', properties: { reads: file({ required: true }) } } },
    },
  },
  output: { type: 'object', properties: { result: file({ required: true }), count: { type: 'integer' } } },
};

const naming = (result) => `echo '${JSON.stringify({ result })}' > output.json`;
const DONE = naming('/batchx/output/result');
const inputFor = (script, rest = {}) => ({ script: Buffer.from(script).toString('base64'), ...rest });
const order = (script, input, rest) => ({ image: 'shell', input: inputFor(script, input), ...rest });
const run = (...parts) => runJob(stack.admin, order(...parts));
const resultOf = async (job) => (await stack.admin.files(job.output_hash)).result;

async function runCli(script, input, cwd, ...options) {
  const args = ['bx', 'run', '--json', 'shell', JSON.stringify(inputFor(script, input)), ...options];
  const { code, stdout, stderr } = await stack.admin.cli(args, { cwd });
  return { code, stderr, ...JSON.parse(stdout) };
}

const importTool = async (manifest, script) =>
  stack.admin.post('/batchx/v1/images', { image: await builder.tool(manifest, script) });

beforeAll(() => {
  const codes = {
    errorCodes: { 7: 'The reads are truncated.' },
    warningCodes: { 3: 'Few reads were left.' },
  };
  return importTool(manifestOf('shell', { schema, ...codes }), SHELL);
});

describe("a job's container", () => {
  it('gets the environment, a read-only input with its defaults, and no network', async () => {
    const script = `{ echo $BX_VCPUS $BX_MEMORY $BX_GPUS; ls /sys/class/net; cut -c1-10 ../input/input.json
      for file in new input.json 1/new 1/a; do touch ../input/$file; done; } > result 2>&1; ${DONE}`;
    const job = await runCli(script, { data: 'a' }, folderWith({ a: '' }), '-v=2', '--memory', '48');

    expect(job).toMatchObject({
      code: 0,
      status: 'SUCCEEDED',
      input: { level: 3, data: '/batchx/input/1/a' },
    });
    expect(await resultOf(job)).toMatch(/^2 48 0\nlo\n\{"data":"\/\n(touch: .*Read-only file system\n){4}$/);
  });

  it('gets minMem by default, and never less', async () => {
    expect(await resultOf(await run(`echo $BX_MEMORY > result; ${DONE}`))).toBe('32\n');
    expect(await stack.admin.refusal('POST', JOBS, order('true', {}, { memory: 31 }))).toBe(
      '422 memory: is 31 MB, but shell:1.0.0 needs at least 32 MB (runtime.minMem)',
    );
  });
});

describe('input', () => {
  it('is refused with every fault, before anything is queued', async () => {
    const { uuid } = await stack.admin.store({ 'a.txt': 'a' });
    const count = async () => (await stack.admin.get('container_requests')).items_available;
    const before = await count();
    const input = { level: 10, colour: 1, data: '/etc/passwd', samples: [{ reads: `${uuid}/b.txt` }, {}] };
    const { status, body } = await stack.admin.call('POST', JOBS, { body: { image: 'shell', input } });

    expect(status).toBe(422);
    expect(body.errors).toEqual([
      '$.script: is required',
      '$.colour: is not known',
      '$.level: must be <= 9',
      '$.samples[1].reads: is required',
      expect.stringMatching(/^\$\.data: "\/etc\/passwd" is not stored in Reprise/),
      `$.samples[0].reads: "b.txt" is not in ${uuid}`,
    ]);
    expect(await runCli('true', { level: 'x', list: ['nowhere'] })).toMatchObject({
      code: 1,
      faults: [{ path: '$.level' }, { path: '$.list[0]' }],
    });
    expect(await count()).toBe(before);
  });

  it('keeps apart files and folders that have one name, at any depth', async () => {
    const cwd = folderWith({
      'a/x y.txt': 'one',
      'b/x y.txt': 'two',
      'c/x y.txt': 'two',
      'd/deep/z': 'three',
    });
    const input = { list: ['b/x y.txt', 'c/x y.txt'], samples: [{ reads: 'a/x y.txt' }, { reads: 'd/' }] };
    const job = await runCli(
      `cd ../input; grep -r . */ | sort > ../output/result; cd ../output; ${DONE}`,
      input,
      cwd,
    );

    expect(job.input).toMatchObject({
      list: ['/batchx/input/1/x y.txt', '/batchx/input/2/x y.txt'],
      samples: [{ reads: '/batchx/input/3/x y.txt' }, { reads: '/batchx/input/4/d' }],
    });
    expect(await resultOf(job)).toBe('1/x y.txt:two\n2/x y.txt:two\n3/x y.txt:one\n4/d/deep/z:three\n');
  });

  it('may have hundreds of files', async () => {
    const names = Array.from({ length: 300 }, (_, index) => `${index}/part`);
    const { uuid } = await stack.admin.store(Object.fromEntries(names.map((name) => [name, `${name}\n`])));
    const script = `cat $(grep -o '/batchx/input/[^"]*' ../input/input.json) > result; ${DONE}`;

    expect(await resultOf(await run(script, { list: names.map((name) => `${uuid}/${name}`) }))).toBe(
      `${names.join('\n')}\n`,
    );
  });

  it('cannot name more files than intake can hold', async () => {
    const manifest = `. d41d8cd98f00b204e9800998ecf8427e+0 ${Array.from({ length: 1000 }, (_, name) => `0:0:${name}`).join(' ')}\n`;
    const { uuid } = await stack.admin.post('collections', { manifest_text: manifest });

    expect(
      await stack.admin.refusal('POST', JOBS, order('true', { samples: Array(300).fill({ reads: uuid }) })),
    ).toBe('413 input: names more than 250000 files and folders in all');
  });

  it("is the same whether it is local, in a collection or another job's output", async () => {
    const files = {
      'set/a': 'alpha\n',
      'set/in/b': 'beta\n',
      'set/none': '',
      big: randomBytes(9 * 2 ** 20),
      note: 'n\n',
    };
    const { uuid } = await stack.admin.store({ ...files, 'set.other': 'stored beside them' });
    const maker = await run(`cp -r ../input/1/files/* .; ${naming('set')}`, { data: uuid });
    expect(maker.output).toEqual({ result: `bx://jobs/${maker.uuid}/output/set` });

    const script = `cat ../input/1/set/a ../input/1/set/in/b ../input/3/note > result; ${DONE}`;
    const under = (prefix) => ({ data: `${prefix}set`, list: [`${prefix}big`, `${prefix}note`] });
    const fed = await run(script, under(`bx://jobs/${maker.uuid}/output/`));
    const same = { status: 'SUCCEEDED', reused: true, container_uuid: fed.container_uuid };

    expect(await resultOf(fed)).toBe('alpha\nbeta\nn\n');
    expect(await run(script, { ...under(`${uuid}/`), level: 3 })).toMatchObject(same);
    expect(await runCli(script, under(''), folderWith(files))).toMatchObject(same);
    expect(await runCli(script, under(''), folderWith({ ...files, note: 'N\n' }))).toMatchObject({
      reused: false,
    });
  });

  it("cannot name another user's files, or the output of a job that failed", async () => {
    const { portable_data_hash: hash } = await (await stack.user()).store({ secret: 'theirs' });
    const [user, failed] = [await stack.user(), await run('touch result; exit 1')];
    await user.post('/batchx/v1/images', { image: (await stack.admin.get('/batchx/v1/images/shell')).image });

    expect(
      await user.refusal('POST', JOBS, order('true', { list: [`${hash}/secret`, failed.uuid] })),
    ).toMatch(/^422 \$\.list\[0\]: .* was not found; \$\.list\[1\]: .* was not found$/);
    expect(await stack.admin.refusal('POST', JOBS, order('true', { data: `${failed.uuid}/result` }))).toBe(
      `422 $.data: ${failed.uuid} has no output: it is FAILED`,
    );
  });

  it("is not taken from this machine on a manifest's word", async () => {
    const local = path.join(folderWith({ key: 'private' }), 'key');
    const input = { properties: { data: file({ default: local }) } };
    await importTool(manifestOf('nosy', { schema: { input, output: {} } }));
    const { code, stderr } = await stack.admin.cli(['bx', 'run', 'nosy', '{}']);

    expect(code).toBe(1);
    expect(stderr).toMatch(/^reprise: \$\.data: .* is not stored in Reprise/);
  });
});

describe('output', () => {
  const OUTSIDE = /"\S+" leads outside \/batchx\/output\/ through a link$/;

  it.each([
    ['is missing', 'true', /output\.json: is missing$/],
    ['is not JSON', `echo '{"result": ' > output.json`, /output\.json: line 2, column 1: is not valid JSON/],
    ['is YAML', `touch result; echo 'result: result' > output.json`, /is not a JSON object$/],
    ['is a pipe', 'mkfifo output.json', /output\.json: is neither a file nor a folder$/],
    ['is a link that leads out', 'ln -s ../input/input.json output.json', /output\.json: leads outside/],
    [
      'fails the schema',
      `echo '{"count": "x"}' > output.json`,
      /\$\.result: is required; \$\.count: must be of type integer$/,
    ],
    ['names a missing file', DONE, /\$\.result: "\/batchx\/output\/result" is missing$/],
    ['names a file outside', naming('/bin/busybox'), /is outside \/batchx\/output\/$/],
    ['climbs out', naming('/batchx/output/../input/input.json'), /is outside \/batchx\/output\/$/],
    ['names a link that leads out', `ln -s /etc/passwd result; ${DONE}`, OUTSIDE],
    ['goes through a link that leads out', `ln -s ../input in; ${naming('in/input.json')}`, OUTSIDE],
    [
      'names a folder with such a link',
      `mkdir result; ln -s ../../input/input.json result/in; ${DONE}`,
      /must hold only/,
    ],
    [
      'goes through a link to its own folder',
      `touch result; ln -s . here; ${naming('here/result')}`,
      /is missing$/,
    ],
    ['names a loop', `ln -s result result; ${DONE}`, /part of a loop$/],
  ])('that %s ends INVALID_OUTPUT', async (_, script, why) => {
    expect(await run(script)).toMatchObject({
      status: 'INVALID_OUTPUT',
      exit_code: 0,
      output: null,
      message: expect.stringMatching(why),
    });
  });

  it('that is invalid is not reused, and fails the command', async () => {
    const first = await run('echo invalid');
    const second = await runCli('echo invalid');

    expect(second).toMatchObject({ code: 1, status: 'INVALID_OUTPUT', reused: false });
    expect(second.stderr).toContain('INVALID_OUTPUT: /batchx/output/output.json: is missing');
    expect(second.container_uuid).not.toBe(first.container_uuid);
    expect(await stack.admin.reload(first)).toMatchObject({ outcome: 'failed', container_count: 1 });
  });

  it('may use links within itself, and loses the others', async () => {
    const job = await run(
      `mkdir real; echo kept > real/file; ln -s /nowhere real/a; ln -s ../input b
      ln -s /batchx/output/real alias; ${naming('alias/file')}`,
    );

    expect(job.status).toBe('SUCCEEDED');
    expect(await stack.admin.files(job.output_hash)).toEqual({
      'output.json': expect.any(String),
      'real/file': 'kept\n',
      'alias/file': 'kept\n',
    });
  });
});

describe('a job', () => {
  it("that fails has the manifest's text for its code", async () => {
    expect(await run('exit 7')).toMatchObject({
      status: 'FAILED',
      exit_code: 7,
      message: 'The reads are truncated.',
    });
    expect(await run('exit 137')).toMatchObject({ status: 'FAILED', message: 'It exited with code 137.' });
  });

  it('that warns has a checked output, which can feed another', async () => {
    const warned = await runCli(`echo few > result; ${DONE}; exit 3`);

    expect(warned).toMatchObject({ code: 0, status: 'WARNING', message: 'Few reads were left.' });
    expect(await resultOf(await run(`cp ../input/1/result .; ${DONE}`, { data: warned.output.result }))).toBe(
      'few\n',
    );
    expect((await run('exit 3')).status).toBe('INVALID_OUTPUT');
  });

  it('that runs out of memory says so', async () => {
    expect(await run('exec dd if=/dev/zero of=/dev/null bs=256M count=1')).toMatchObject({
      status: 'OUT_OF_MEMORY',
      message: 'It needed more than its 32 MB of memory.',
    });
  });

  it('that is cancelled ends CANCELLED, even if its container runs on for another', async () => {
    const gated = order(`until [ -e /tmp/go ]; do sleep 0.05; done; touch result; ${DONE}`);
    const statusOf = async ({ uuid }) => (await stack.admin.get(`${JOBS}/${uuid}`)).status;
    const alone = await stack.admin.post(JOBS, gated);
    await expect.poll(() => statusOf(alone)).toBe('RUNNING');
    await stack.admin.post(`${JOBS}/${alone.uuid}/cancel`);
    await expect.poll(() => statusOf(alone)).toBe('CANCELLED');

    const [leaver, stayer] = [await stack.admin.post(JOBS, gated), await stack.admin.post(JOBS, gated)];
    const container = await stack.admin.until(stayer, 'Running');
    await stack.admin.post(`${JOBS}/${leaver.uuid}/cancel`);
    await release(container);
    await Promise.all([leaver, stayer].map((job) => stack.admin.finished(job)));
    expect([await statusOf(leaver), await statusOf(stayer)]).toEqual(['CANCELLED', 'SUCCEEDED']);
  });

  it('is a request, and no edit or imitation changes which requests are jobs', async () => {
    const submit = () =>
      stack.admin.ok('POST', JOBS, { body: order('exit 7'), headers: { 'idempotency-key': 'once' } });
    const job = await submit();
    await stack.admin.update(job, { name: 'other', properties: { tool: 'other' } });
    const mounts = { '/batchx/output': { kind: 'tmp' } };
    const imitation = await stack.admin.submit(
      plainRequest('true', { mounts, output_path: '/batchx/output', environment: { BX_MEMORY: '1' } }),
    );

    expect((await submit()).uuid).toBe(job.uuid);
    expect((await stack.admin.get(JOBS)).items[0]).toMatchObject({ uuid: job.uuid, image: 'shell:1.0.0' });
    expect(await stack.admin.refusal('GET', `${JOBS}/${imitation.uuid}`)).toMatch(/^404/);
  });
});
