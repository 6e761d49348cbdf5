import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { recordStarts, release } from '../support/docker';
import { CLI, filesIn, folderWith, launch, servers } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();

let starts;
beforeAll(async () => void (starts = await recordStarts(stack.executor)));
afterAll(() => starts.stop());

/** A folder with `pipeline.yaml` and other files. A nonce keeps its jobs apart from those of other tests. */
const project = (steps, files = {}) =>
  folderWith({
    ...files,
    'pipeline.yaml': `image: ${servers.image}\nmemory: 64M\nenv: { NONCE: ${randomUUID()} }\nsteps:${steps}`,
  });

const SUBMIT = ['submit', 'pipeline.yaml', '--output', 'results'];
const GATE = 'until [ -e /tmp/go ]; do sleep 0.05; done';

/** Runs `reprise` in a folder. `started` is how many containers Docker started meanwhile. */
async function reprise(cwd, args, env) {
  const before = starts.started().length;
  const result = await stack.admin.cli(args, { cwd, env });
  return { ...result, started: starts.started().length - before };
}

const submit = (folder, ...options) => reprise(folder, [...SUBMIT, ...options]);
const resultsOf = (folder) => filesIn(path.join(folder, 'results'));
const write = (folder, name, text) => fs.writeFileSync(path.join(folder, name), text);
const edit = (folder, name, from, to) =>
  write(folder, name, fs.readFileSync(path.join(folder, name), 'utf8').replace(from, to));

const batchOf = async (client) => (await client.printed(/batch (\S+): \d+ job/, 'stderr'))[1];
const jobsOf = async (batch, query) => (await stack.admin.get(`/v1/batches/${batch}/requests`, query)).items;

async function runningJobs(batch, count) {
  await expect.poll(() => jobsOf(batch, { state: 'running' })).toHaveLength(count);
  return jobsOf(batch, { state: 'running' });
}

const releaseJob = (job) => release({ uuid: job.container_uuid });

describe('a pipeline that fans out, follows each item, and gathers', () => {
  let folder;
  beforeAll(() => {
    const steps = `
  clean:
    inputs:
      /in/table: { each: ./tables/*.csv }
      /in/rules: ./rules
    run: sh /in/rules/clean.sh </in/table >/out/clean
  count:
    inputs:
      /in: { each: { step: clean } }
    run: wc -l </in/clean >/out/lines
  report:
    inputs:
      /counts: { step: count }
      /tables: { step: clean }
    run: cd /counts; grep . */lines >/out/report; cat /tables/*/clean >/out/all; chmod +x /out/all`;
    folder = project(steps, {
      'tables/a.csv': 'a\n',
      'tables/b.csv': 'b\nb\n',
      'rules/clean.sh': "grep -v '^#'",
    });
  });

  it('starts nothing in a dry run, and makes no output folder', async () => {
    const result = await submit(folder, '--dry-run');

    expect(result).toMatchObject({ code: 0, started: 0 });
    expect(result.stdout).toMatch(/^clean: 2 would run$[^]*^5 jobs in all: 2 would run, 3 may run$/m);
    expect(await stack.admin.cliJson('batch', 'ls')).toEqual([]);
    expect(fs.existsSync(path.join(folder, 'results'))).toBe(false);
  });

  it('runs every job the first time, and saves only the step that nothing mounts', async () => {
    const result = await submit(folder);

    expect(result).toMatchObject({
      code: 0,
      started: 5,
      stdout: 'clean   2/2 done\ncount   2/2 done\nreport  1/1 done\n',
    });
    expect(resultsOf(folder)).toEqual({
      'report/report': 'a.csv/lines:1\nb.csv/lines:2\n',
      'report/all': 'a\nb\nb\n',
    });
    const isExecutable = (name) => (fs.statSync(path.join(folder, 'results/report', name)).mode & 0o100) > 0;
    expect([isExecutable('all'), isExecutable('report')]).toEqual([true, false]);
  });

  it('uploads and runs nothing for a repeat, also from another folder', async () => {
    const elsewhere = folderWith({});
    const result = await reprise(elsewhere, ['submit', path.join(folder, 'pipeline.yaml'), '-o', 'results']);

    expect(result).toMatchObject({ code: 0, started: 0 });
    expect(result.stderr).toContain('succeeded: 0 jobs ran, 5 reused');
    expect(result.stderr).not.toContain('uploaded');
    expect(resultsOf(elsewhere)).toEqual(resultsOf(folder));
  });

  it('runs only what a changed file reaches, as a dry run has said', async () => {
    write(folder, 'tables/a.csv', 'a\nx\ny\n');
    const dryRun = await submit(folder, '--dry-run');
    const result = await submit(folder);

    expect(dryRun.started).toBe(0);
    expect(dryRun.stdout).toMatch(
      /^clean: 1 would be reused, 1 would run\n {2}clean\/a.csv would run: .*\/in\/table/m,
    );
    expect(result).toMatchObject({ code: 0, started: 3 });
    expect(resultsOf(folder)['report/report']).toBe('a.csv/lines:3\nb.csv/lines:2\n');
  });

  it('reuses the later steps when a step runs again and its output is the same', async () => {
    write(folder, 'tables/b.csv', '# a comment\nb\nb\n');
    const result = await submit(folder, '--json');

    expect(result).toMatchObject({ code: 0, started: 1 });
    const report = JSON.parse(result.stdout);
    expect(report).toMatchObject({
      state: 'Succeeded',
      failures: [],
      saved: { files: ['report/all', 'report/report'] },
    });
    expect(report.requests.filter(({ reused }) => !reused)).toMatchObject([{ local_name: 'clean/b.csv' }]);
  });

  it('keeps its successes when memory is raised', async () => {
    edit(folder, 'pipeline.yaml', 'memory: 64M', 'memory: 128M');

    expect(await submit(folder)).toMatchObject({ code: 0, started: 0 });
  });
});

it('stops only what depends on a failed item, names it, and saves the other items', async () => {
  const steps = `
  check:
    matrix: { N: [007, bad] }
    secret: PASSWORD
    run: if [ $N = bad ]; then printf 'not a \\033[2Jnumber\\n' >&2; exit 3; fi; echo $N \${#PASSWORD} >/out/n
  copy:
    inputs:
      /in: { each: { step: check } }
    run: cp /in/n /out`;
  const folder = project(steps, { 'results/copy/N=bad/n': 'from an earlier run' });
  const result = await reprise(folder, SUBMIT, { PASSWORD: 'swordfish' });

  expect(result).toMatchObject({ code: 1, started: 3 });
  expect(result.stdout).toBe('check  1/2 done, 1 failed\ncopy   1/2 done, 1 blocked\n');
  expect(result.stderr).toContain('check/N=bad failed: exit code 3\n  | not a \\u001b[2Jnumber\n');
  expect(result.stderr).toContain('copy/N=bad did not run: blocked by check/N=bad');
  expect(result.stderr).toContain('failed: 3 jobs ran, 0 reused, 1 failed, 1 blocked');
  expect((await reprise(folder, ['logs', 'check'])).stderr).toMatch(/reprise batch jobs \S+ --step check/);
  expect(result.stderr).toContain('not from this run: copy/N=bad/n');
  expect(resultsOf(folder)['copy/N=007/n']).toBe('007 9\n');
  const [, request] = /see more: reprise logs (\S+);/.exec(result.stderr);
  expect((await stack.admin.cliOk(['logs', request])).stderr).toContain('number');
  expect(JSON.stringify(await stack.events())).not.toContain('swordfish');
});

it("reports failures in the file's words, with an error that was printed on standard output", async () => {
  const folder = project(`
  loud: { matrix: { N: [1, 2] }, run: echo no such column; exit 2 }
  made: { run: touch /out/a }
  lost: { inputs: { /in: { step: made, path: b } }, run: 'true' }`);
  const { stderr } = await submit(folder);

  expect(stderr).toContain('loud/N=1, loud/N=2 failed: exit code 2\n  | no such column\n');
  expect(stderr).toMatch(/lost failed: .* the input "\/in": "\/?b" is not in the output of made/);
});

it('warns of a variable that is not replaced and a step with no output, and says how batches are named', async () => {
  const folder = project(`
  printed: { env: { N: 1 }, run: [echo, $N] }`);
  const [result, shown] = await Promise.all([
    submit(folder),
    reprise(folder, ['batch', 'show', './pipeline.yaml']),
  ]);

  expect(result.code).toBe(0);
  expect(result.stderr).toMatch(/warning: .*steps.printed.run: \$N is not replaced/);
  expect(result.stderr).toContain('printed wrote nothing to /out');
  expect(shown).toMatchObject({ code: 1, stderr: expect.stringContaining('"reprise batch ls"') });
});

it('goes on with no client after -d, and can be followed and downloaded without its file', async () => {
  const folder = project(`
  first:
    run: ${GATE}; echo one >/out/x
  second:
    inputs:
      /in: { step: first }
    run: cat /in/x /in/x >/out/y`);
  const before = starts.started().length;
  const batch = (
    await stack.admin.cliOk(['submit', '-d', '--name', 'left', `${folder}/pipeline.yaml`])
  ).stdout.trim();
  fs.rmSync(folder, { recursive: true });
  const [job] = await runningJobs(batch, 1);
  const cwd = folderWith({});

  expect((await reprise(cwd, ['batch', 'ls'])).stdout).toMatch(new RegExp(`${batch} +left .* Running`));
  expect(await reprise(cwd, ['batch', 'get', 'left', 'early'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('lacks the output of 1 job: second (waiting)'),
  });
  await releaseJob(job);
  await expect.poll(async () => (await stack.admin.get(`/v1/batches/${batch}`)).state).toBe('Succeeded');

  await stack.admin.cliOk(['batch', 'watch', 'left', '-o', 'watched'], { cwd });
  await stack.admin.cliOk(['get', batch, 'got'], { cwd });
  await stack.admin.cliOk(['batch', 'get', batch, 'step', '--step', 'first'], { cwd });
  expect(filesIn(cwd)).toEqual({
    'watched/second/y': 'one\none\n',
    'got/second/y': 'one\none\n',
    'step/first/x': 'one\n',
  });
  expect((await reprise(cwd, ['show', batch])).stdout).toMatch(/state +Succeeded\n\nfirst +1\/1 done/);
  expect(starts.started().length - before).toBe(2);
});

it('starts each job once, and finishes, though the stack is killed in the middle', async () => {
  const folder = project(`
  quick:
    run: echo quick >/out/x
  slow:
    matrix: { N: [1, 2] }
    inputs:
      /in: { step: quick }
    run: ${GATE}; echo $N >/out/n
  gather:
    inputs:
      /in: { step: slow }
    run: cat /in/*/n >/out/all`);
  const before = starts.started().length;
  const client = stack.admin.launch(SUBMIT, { cwd: folder });
  const batch = await batchOf(client);
  await expect.poll(() => starts.started().length - before).toBe(3);
  const [first, second] = await runningJobs(batch, 2);

  await stack.restart('SIGKILL', () => releaseJob(first));
  await releaseJob(second);

  expect(await client.ended).toMatchObject({ code: 0, stderr: expect.stringContaining('reconnecting') });
  expect(resultsOf(folder)).toEqual({ 'gather/all': '1\n2\n' });
  expect(starts.started().length - before).toBe(4);
});

it('draws a line for each step on a terminal, says why one cannot start, and is cancelled by Ctrl-C', async () => {
  const folder = project(`
  huge:
    vcpus: 1000
    run: 'true'
  later:
    after: huge
    run: 'true'`);
  const onTerminal = 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))';
  const client = launch('python3', ['-c', onTerminal, process.execPath, CLI, ...SUBMIT], {
    cwd: folder,
    env: { REPRISE_URL: stack.url, REPRISE_TOKEN: stack.admin.token, TERM: 'xterm' },
    stdio: 'pipe',
  });
  const [, batch] = await client.printed(/batch (\S+): 2 jobs/);
  await client.printed(/huge is waiting, because /);
  const shown = await reprise(folder, ['batch', 'show', batch]);
  client.child.stdin.write('\x03');
  const { code, stdout } = await client.ended;

  expect(code).toBe(130);
  expect(shown.stdout).toContain('huge is waiting, because it needs 1000 vcpus, and no executor has more');
  expect(stdout).toContain('huge   0/1 done, 1 queued\r\nlater  0/1 done, 1 waiting\r\n');
  expect(stdout).toContain('\x1b[2A');
  await expect.poll(async () => (await stack.admin.get(`/v1/batches/${batch}`)).state).toBe('Cancelled');
  expect(fs.existsSync(path.join(folder, 'results'))).toBe(false);
});

it('cancels by name the one submission of a file that is still running', async () => {
  const cwd = project(`
  huge:
    vcpus: 1000
    run: 'true'`);
  for (let round = 0; round < 2; round++) {
    const { stdout } = await stack.admin.cliOk(['submit', '-d', '--name', 'twice', 'pipeline.yaml'], { cwd });
    const batch = stdout.trim();

    expect((await stack.admin.cliOk(['batch', 'cancel', 'twice'])).stderr).toContain(`cancelled ${batch}`);
    expect(await reprise(cwd, ['batch', 'watch', batch])).toMatchObject({
      code: 125,
      stdout: 'huge  0/1 done, 1 cancelled\n',
    });
    expect((await stack.admin.cliOk(['batch', 'cancel', batch])).stderr).toContain('had already finished');
  }
});

describe('a pipeline that is too large for one call', () => {
  const files = Object.fromEntries(Array.from({ length: 200 }, (_, index) => [`in/${index}.txt`, 'same\n']));
  const steps = `
  copy:
    inputs:
      /in/file: { each: ./in/*.txt }
    run: cp /in/file /out
  count:
    inputs:
      /in: { step: copy }
    run: cat /in/*/file | sort | uniq -c | xargs >/out/counts`;
  let env;
  beforeAll(async () => {
    env = { REPRISE_URL: (await stack.serve(['gateway'], { REPRISE_MAX_BODY_BYTES: '48K' })).url };
  });

  it('goes as a chain of batches, and a changed file uploads only its neighbours again', async () => {
    const folder = project(steps, files);
    const first = await reprise(folder, [...SUBMIT, '--json'], env);
    write(folder, 'in/7.txt', 'other\n');
    const dryRun = await reprise(folder, [...SUBMIT, '--dry-run'], env);
    const second = await reprise(folder, SUBMIT, env);

    expect(first).toMatchObject({ code: 0, started: 2 });
    expect(JSON.parse(first.stdout)).toMatchObject({ continues: expect.any(String), counts: { total: 201 } });
    expect(dryRun.stdout).toContain('201 jobs in all: 199 would be reused, 1 would run, 1 may run');
    expect(Number(/uploaded (\d+) file/.exec(dryRun.stderr)[1])).toBeLessThan(200);
    expect(second).toMatchObject({ code: 0, started: 2 });
    expect(resultsOf(folder)).toEqual({ 'count/counts': '1 other 199 same\n' });
  });

  it('has its earlier parts cancelled if a later one is refused', async () => {
    const folder = project(`${steps}\n    image: sha256:${'0'.repeat(64)}`, files);
    edit(folder, 'pipeline.yaml', 'run: cp', 'vcpus: 1000\n    run: cp');
    const result = await reprise(folder, SUBMIT, env);

    expect(result).toMatchObject({ code: 125, started: 0 });
    expect(result.stderr).toMatch(/pipeline.yaml: line 10: steps.count: image: /);
    const [, batch] = /cancelling (\S+)/.exec(result.stderr);
    await expect.poll(async () => (await stack.admin.get(`/v1/batches/${batch}`)).state).toBe('Cancelled');
  });
});

it.each([
  ['a misspelled key', 'memroy: 1G', /line 10: steps.bad.memroy: .*did you mean "memory"/],
  ['a pattern with no match', 'stdin: { each: ./*.tsv }', /line 10: steps.bad.stdin: .*matches nothing/],
  ['a missing file', 'inputs: { /x: ./absent }', /line 10: .*absent does not exist/],
  ['a misspelled path', 'stdin: ./dtaa', /line 10: .*did you mean "\.\/data"/],
  ['an unset secret', 'secret: NOT_EXPORTED', /line 10: .*NOT_EXPORTED is not set/],
  ['an unknown request', 'after: { request: no-such-name }', /line 10: .*"no-such-name" was not found/],
  ['results as an input', 'inputs: { /x: ./results }', /line 10: .*because results are saved there/],
  ['a file where results go', 'vcpus: 1', /results\/bad is in the way/, { 'results/bad': '' }],
])('refuses %s before it uploads anything', async (_, line, message, files = {}) => {
  const steps = `
  good:
    inputs: { /in: ./data }
    run: 'true'
  bad:
    run: 'true'
    ${line}`;
  const folder = project(steps, { data: randomUUID(), ...files });
  const blocks = () => fs.readdirSync(path.join(stack.dataDir, 'blocks'), { recursive: true }).length;
  const before = blocks();

  expect(await submit(folder)).toMatchObject({ code: 125, stderr: expect.stringMatching(message) });
  expect(blocks()).toBe(before);
});
