import { createHash, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, it } from 'vitest';
import { CHECKOUT, folderWith, scratch, servers } from '../support/processes';
import { useStack } from '../support/stack';
import { clientsOf } from './support/clients';
import { ensureRunnerImage } from './support/install';

// With two CPUs, two runners would take all the room and wait for ever, if a waiting parent kept its CPU.
const stack = useStack({
  REPRISE_OUTPUT_MOUNTS: 'any',
  REPRISE_EXECUTOR_VCPUS: '2',
  REPRISE_EXECUTOR_RAM: '16G',
});

const WORDS = ['words.cwl', 'words.yml'].map((name) => path.join(CHECKOUT, 'examples/cwl', name));
const [CORNERS, FAILING] = ['corners.cwl', 'failing.cwl'].map((name) => [
  path.join(import.meta.dirname, 'workflows', name),
]);

let runnerImage, user;

beforeAll(async () => {
  [runnerImage, user] = await Promise.all([ensureRunnerImage(servers.dockerUrl), stack.user()]);
  // This image is large, so it is stored once. The runner uploads the steps' image by itself.
  await (await clientsOf(stack, user)).run('arv-keepdocker', runnerImage.split(':'));
});

/** A file's digest, or a folder's contents. */
function contentAt(file) {
  if (fs.statSync(file).isFile()) return createHash('sha256').update(fs.readFileSync(file)).digest('hex');
  return Object.fromEntries(fs.readdirSync(file).map((name) => [name, contentAt(path.join(file, name))]));
}

/** An output object, with each file and folder as its name and content. `locate` finds one on this machine. */
function withContent(value, locate) {
  if (Array.isArray(value)) return value.map((item) => withContent(item, locate));
  if (value === null || typeof value !== 'object') return value;
  if (!value.class)
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withContent(item, locate)]));
  const { basename, secondaryFiles = [] } = value;
  return { basename, content: contentAt(locate(value)), beside: withContent(secondaryFiles, locate) };
}

/** The runner in one of its two modes. A test that counts requests keeps them in a project of its own. */
async function runnerIn(mode, { ownProject = false } = {}) {
  const { run, attempt } = await clientsOf(stack, user);
  const project = ownProject && (await user.post('groups', { name: randomUUID(), group_class: 'project' }));
  const options = [mode, '--disable-git', '--disable-js-validation', '--submit-runner-image', runnerImage];
  if (project) options.push('--project-uuid', project.uuid);
  return {
    attempt: (workflow) => attempt('arvados-cwl-runner', [...options, ...workflow]),

    async outputs(workflow) {
      const printed = await run('arvados-cwl-runner', [...options, ...workflow]);
      const [collection] = /(?<=keep:)[0-9a-f]{32}\+\d+/.exec(printed);
      const folder = scratch();
      await user.cliOk(['get', collection, folder]);
      const locate = ({ location }) => path.join(folder, decodeURIComponent(location.replace(/^[^/]*/, '')));
      return withContent(JSON.parse(printed), locate);
    },

    async reference(workflow) {
      const printed = await run('cwltool', [
        '--quiet',
        '--disable-js-validation',
        '--relax-path-checks',
        '--outdir',
        scratch(),
        ...workflow,
      ]);
      return withContent(JSON.parse(printed), (file) => file.path);
    },

    /** The requests for steps, which leaves out those for the runner itself. */
    steps: async () =>
      (await user.api.all('container_requests')).filter(
        ({ command, owner_uuid: owner }) => owner === project.uuid && command[0] !== 'arvados-cwl-runner',
      ),
  };
}

/** Inputs that no other test has, so that the first run cannot reuse anything. */
function wordsAbout(topic) {
  const texts = ['one', 'two', 'three'].map((name) => ({ class: 'File', location: `${name}.txt` }));
  const folder = folderWith({
    ...Object.fromEntries(texts.map(({ location }) => [location, `${location} is about ${topic}\n`])),
    'draft.txt': `A report on ${topic}\n`,
    'folder/inner/kept.txt': topic,
    'job.json': JSON.stringify({
      texts,
      draft: { class: 'File', location: 'draft.txt' },
      folder: { class: 'Directory', location: 'folder' },
    }),
  });
  return [WORDS[0], path.join(folder, 'job.json')];
}

// The runner polls every 12 seconds, so the tests spend their time waiting, and do that together.
describe.concurrent.each(['--local', '--submit'])('arvados-cwl-runner %s', (mode) => {
  it("gives cwltool's outputs, and reuses every step the second time", async ({ expect }) => {
    const runner = await runnerIn(mode, { ownProject: true });
    const workflow = wordsAbout(mode);
    const [outputs, expected] = await Promise.all([runner.outputs(workflow), runner.reference(workflow)]);
    expect(outputs).toEqual(expected);
    const first = await runner.steps();
    expect(first.map(({ reused }) => reused)).toEqual(Array(5).fill(false));
    expect(first.map((step) => step.requesting_container_uuid !== null)).toEqual(
      Array(5).fill(mode === '--submit'),
    );

    expect(await runner.outputs(workflow)).toEqual(expected);
    const second = (await runner.steps()).slice(5);
    const containers = (steps) => steps.map((step) => step.container_uuid).toSorted();
    expect(containers(second)).toEqual(containers(first));
  });

  it("gives cwltool's outputs for unusual mounts, names and links", async ({ expect }) => {
    const runner = await runnerIn(mode);
    const [outputs, expected] = await Promise.all([runner.outputs(CORNERS), runner.reference(CORNERS)]);
    expect(outputs).toEqual(expected);
  });

  it('reports a failing step with its log, and runs only that step again', async ({ expect }) => {
    const runner = await runnerIn(mode, { ownProject: true });
    for (const _ of ['first', 'second']) {
      const { code, stderr } = await runner.attempt(FAILING);
      expect(code).toBe(1);
      expect(stderr).toContain('the tool gave up');
      expect(stderr).not.toContain('Traceback');
    }
    const steps = await runner.steps();
    const containers = (name) =>
      steps.filter((step) => step.name === name).map((step) => step.container_uuid);
    expect(steps).toHaveLength(4);
    expect([new Set(containers('fine')).size, new Set(containers('broken')).size]).toEqual([1, 2]);
  });
});

it('finishes two submitted workflows whose runners between them have every CPU', async ({ expect }) => {
  const [one, other] = await Promise.all([runnerIn('--submit'), runnerIn('--submit')]);
  const workflows = [WORDS, wordsAbout('company')];
  const outputs = await Promise.all([one.outputs(workflows[0]), other.outputs(workflows[1])]);
  expect(outputs).toEqual(await Promise.all(workflows.map((workflow) => one.reference(workflow))));
});
