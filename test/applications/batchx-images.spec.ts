import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { recordStarts, sandboxesOf } from '../support/docker';
import { CHECKOUT, filesIn, folderWith, launchCli, scratch, servers } from '../support/processes';
import { useStack } from '../support/stack';
import { manifestOf, runJob, useBuilder } from '../support/batchx-tools';

const builder = useBuilder();
const stack = useStack();
const IMAGES = '/batchx/v1/images';
const imported = (image, client = stack.admin) => client.post(IMAGES, { image });
const refusalOf = (image) => stack.admin.refusal('POST', IMAGES, { image });
const saying = (word) => `echo '{"said": "${word}"}' > /batchx/output/output.json`;
const outputOf = async (image) => (await runJob(stack.admin, { image, input: {} })).output;

describe('a manifest', () => {
  let example;

  it('is read from the file in the image, which is not run and leaves no container', async () => {
    example = await builder.buildFolder(path.join(CHECKOUT, 'examples/batchx'));
    const engine = await recordStarts(stack.executor);
    const { stdout } = await stack.admin.cliOk(['bx', 'import', example]);

    expect(stdout).toBe('text/word-count:1.0.0\n');
    expect(await sandboxesOf(`reprise.executor=${stack.executor}`)).toEqual([]);
    const [cwd, results] = [folderWith({ 'a.txt': 'To be, or not to be', 'more/b.txt': 'to do' }), scratch()];
    const input = '{"texts": ["a.txt", "more"], "top": 2}';
    const ran = await stack.admin.cliOk(['bx', 'run', 'text/word-count', input, '--output', results], {
      cwd,
    });
    const [job] = (await stack.admin.get('/batchx/v1/jobs')).items;
    expect(JSON.parse(ran.stdout)).toEqual({ words: 8, table: `bx://jobs/${job.uuid}/output/table.tsv` });
    expect(filesIn(results)['table.tsv']).toBe('to\t3\nbe\t2\n');
    expect(engine.started()).toEqual([job.container_uuid]);
    engine.stop();
  });

  it('is read from a label in the Dockerfile, and not from one that the image inherits', async () => {
    const image = await builder.build(
      [
        `LABEL 'io.batchx.manifest-08'='${JSON.stringify(manifestOf('inline'))}'`,
        `ENTRYPOINT ${saying('inline')}`,
      ],
      { from: example },
    );

    expect(await imported(image)).toMatchObject({ name: 'inline', version: '1.0.0', manifest_version: 8 });
    expect(await outputOf('inline:1.0.0')).toEqual({ said: 'inline' });
  });

  it('is read from a label that the build was given', async () => {
    await imported(await builder.tool(manifestOf('team/labelled'), saying('labelled')));

    expect(await outputOf('lab@team/labelled')).toEqual({ said: 'labelled' });
  });

  it('is read through a link in the image, and as Windows saves it', async () => {
    const files = { 'm.json': Buffer.from(`\ufeff${JSON.stringify(manifestOf('linké'))}`, 'utf16le') };
    const steps = [
      'COPY m.json /m.json',
      'RUN mkdir -p /batchx/manifest && ln -s ../../m.json /batchx/manifest/manifest.json',
    ];

    expect(await imported(await builder.build(steps, { files }))).toMatchObject({ name: 'linké' });
  });

  it('is shown for a person', async () => {
    const shown = (await stack.admin.cliOk(['bx', 'show', 'text/word-count'])).stdout;

    expect(shown).toContain('Memory  at least 64 MB');
    expect(shown).toContain(
      '  texts  (list of file, required, fewest items 1)\n      Text files, or folders of them.',
    );
    expect(shown).toContain('  top  (integer, optional, at least 1, default 10)');
    expect(shown).toMatch(/Output\n {2}words .*\n.*\n {2}table {2}\(file, required\)/);
    expect((await stack.admin.cliOk(['bx', 'images'])).stdout).toMatch(
      /^text\/word-count +1\.0\.0 .* Counts/m,
    );
  });

  it('is checked alone, with no stack', async () => {
    const validate = (file) => launchCli(['bx', 'validate', file]).ended;
    const folder = folderWith({
      'bad.json': JSON.stringify(manifestOf('bad', { version: '1', colour: 'red' })),
    });

    expect(await validate(path.join(CHECKOUT, 'examples/batchx/manifest.json'))).toMatchObject({
      code: 0,
      stdout: 'text/word-count:1.0.0 is valid\n',
    });
    expect(await validate(path.join(folder, 'bad.json'))).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(
        /2 faults:\n {2}\$\.version: must be three .*\n {2}\$\.colour: is not known/,
      ),
    });
  });
});

describe('importing', () => {
  it('refuses an image that has no manifest, or a bad one, or is not there', async () => {
    const unparsable = await builder.build([], { labels: { 'io.batchx.manifest-10': '{"name": }' } });
    const invalid = await builder.tool(manifestOf('bad', { author: undefined, runtime: { minMem: 'lots' } }));

    expect(await refusalOf(servers.image)).toMatch(/^422 image: has no BatchX manifest/);
    expect(await refusalOf(unparsable)).toMatch(/^400 label io.batchx.manifest-10: line 1, column 10/);
    expect(await refusalOf(invalid)).toMatch(/^422 \$\.author: is required; \$\.runtime\.minMem: must be/);
    expect(await refusalOf('127.0.0.1:1/missing')).toMatch(/^422 image: no executor has/);
    expect(
      await sandboxesOf(`reprise.executor=${stack.executor}`).then((all) =>
        all.filter(({ State }) => State === 'created'),
      ),
    ).toEqual([]);
  });

  it('fixes a version to its content, wherever the tag moves', async () => {
    const tag = await builder.tool(manifestOf('fixed'), saying('first'));
    const first = await imported(tag);
    expect(await imported(tag)).toEqual(first);
    await builder.tool(manifestOf('fixed'), saying('second'), { tag });

    expect(await refusalOf(tag)).toMatch(/^422 image: fixed:1.0.0 is already imported with other content/);
    expect(await outputOf('fixed')).toEqual({ said: 'first' });
    await stack.admin.cliOk(['bx', 'rm', 'fixed:1.0.0']);
    expect((await stack.admin.call('GET', `${IMAGES}/fixed`)).status).toBe(404);
    await imported(tag);
    expect(await outputOf('fixed')).toEqual({ said: 'second' });
  });

  it('makes a bare name mean the highest version', async () => {
    for (const version of ['1.10.0', '1.9.0'])
      await imported(await builder.tool(manifestOf('a/b', { version })));

    expect((await stack.admin.get(`${IMAGES}/a/b`)).version).toBe('1.10.0');
    expect((await stack.admin.get(`${IMAGES}/a/b:1.9.0`)).manifest.version).toBe('1.9.0');
    expect(await stack.admin.get(IMAGES, { name: 'a/b', limit: 1 })).toMatchObject({
      items: [{ version: '1.9.0' }],
      next_offset: 1,
    });
  });

  it('gives each user their own tools and jobs, and shares the results', async () => {
    const [ada, bob] = [await stack.user(), await stack.user()];
    const image = await builder.tool(manifestOf('shared'), saying('shared'));
    const { uuid } = await imported(image, ada);
    const first = await runJob(ada, { image: 'shared', input: {} });

    expect((await bob.get(IMAGES)).items).toEqual([]);
    expect(await bob.refusal('POST', '/batchx/v1/jobs', { image: uuid, input: {} })).toMatch(/^404/);
    expect(await bob.refusal('GET', `/batchx/v1/jobs/${first.uuid}`)).toMatch(/^404/);
    await imported(image, bob);
    expect(await runJob(bob, { image: 'shared', input: {} })).toMatchObject({
      reused: true,
      container_uuid: first.container_uuid,
      output: { said: 'shared' },
    });
  });
});

describe('a hostile schema', () => {
  const RUNAWAY = { type: 'object', properties: { word: { type: 'string', pattern: '^(a+)+$' } } };
  const word = `${'a'.repeat(60)}!`;
  const validate = (input) =>
    stack.admin.refusal(
      'POST',
      '/batchx/v1/validate',
      manifestOf('hostile', { schema: { input, output: {} } }),
    );

  it('costs its own job, and holds up nobody else', async () => {
    const other = await stack.user();
    const script = `echo '{"word": "${word}"}' > /batchx/output/output.json`;
    await imported(
      await builder.tool(manifestOf('runaway', { schema: { input: RUNAWAY, output: RUNAWAY } }), script),
    );

    const slow = stack.admin.refusal('POST', '/batchx/v1/jobs', { image: 'runaway', input: { word } });
    expect(await other.post('/batchx/v1/validate', manifestOf('innocent'))).toEqual({ valid: true });
    expect(await slow).toBe('422 $: takes too much time or memory to check against the schema');
    expect(await runJob(stack.admin, { image: 'runaway', input: { word: 'aaa' } })).toMatchObject({
      status: 'INVALID_OUTPUT',
      message: expect.stringContaining('takes too much time'),
    });
  });

  it('cannot fill the heap, or recurse without end', async () => {
    const doubling = Array.from({ length: 50 }, (_, level) => {
      const next = { $ref: `#/definitions/d${level + 1}` };
      return [`d${level}`, { type: 'string', not: false, anyOf: [next, next] }];
    });
    const definitions = { ...Object.fromEntries(doubling), d50: false };

    expect(await validate({ $ref: '#/definitions/d0', definitions })).toMatch(
      /^422 \$\.schema\.input: takes too much/,
    );
    expect(await validate({ $ref: '#' })).toMatch(/^422 \$\.schema\.input: .*refers to itself without end/);
    expect(await stack.admin.post('/batchx/v1/validate', manifestOf('innocent'))).toEqual({ valid: true });
  });
});
