import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { afterAll } from 'vitest';
import { randomText } from '@reprise/platform';
import { docker } from './docker';
import { folderWith, servers } from './processes';

export const file = (rest = {}) => ({ type: 'string', format: 'file', ...rest });

export const manifestOf = (name, rest = {}) => ({
  name,
  version: '1.0.0',
  title: 'A tool for a test',
  author: 'Reprise',
  changeLog: 'The first version.',
  runtime: { minMem: 32 },
  schema: { input: { type: 'object' }, output: { type: 'object' } },
  ...rest,
});

/** Builds images with the classic builder, and removes them after the tests of the file. */
export function useBuilder() {
  const built = [];
  afterAll(async () => {
    for (const id of new Set(built.reverse())) await docker.getImage(id).remove({ force: true });
  });

  async function buildFolder(context, { tag = `reprise-test-${randomText(10)}:1`, labels } = {}) {
    // Without the cache, no two runs of the suite share an image that one of them will remove.
    const options = { t: tag, labels, nocache: true, forcerm: true, version: '1', networkmode: 'none' };
    const progress = await text(await docker.buildImage({ context, src: fs.readdirSync(context) }, options));
    if (progress.includes('"errorDetail"')) throw new Error(progress);
    built.push((await docker.getImage(tag).inspect()).Id);
    return tag;
  }

  const build = (steps, { from = servers.image, files, ...options } = {}) =>
    buildFolder(folderWith({ Dockerfile: [`FROM ${from}`, ...steps].join('\n'), ...files }), options);

  /** Builds an image that runs a shell script, and has `manifest` in its BatchX label. */
  const tool = (manifest, script = 'echo {} > /batchx/output/output.json', options = {}) =>
    build([`ENTRYPOINT ${JSON.stringify(['sh', '-c', script])}`], {
      labels: { 'io.batchx.manifest-10': JSON.stringify(manifest) },
      ...options,
    });

  return { build, buildFolder, tool };
}

/** Submits a job over HTTP, and returns the job once it has ended. */
export async function runJob(client, order) {
  const job = await client.post('/batchx/v1/jobs', order);
  await client.finished(job);
  return client.get(`/batchx/v1/jobs/${job.uuid}`);
}
