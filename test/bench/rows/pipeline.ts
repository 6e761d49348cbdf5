import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { Api } from '@reprise/client';
import { addressOf, portableDataHash } from '@reprise/manifests';
import { atMost, range, ratio } from '../measure';
import { measureCli } from '../measure-cli';
import { PARTITION, SimulatedExecutors } from '../simulated-executors';

const EXECUTORS = 25;

const pipelineFile = (image) => `
image: ${image}
memory: 64M
partition: ${PARTITION}
steps:
  item:
    inputs:
      /in/item: { each: ./items/* }
    run: cp /in/item /out/result
  gather:
    inputs:
      /items: { step: item }
    run: ls /items | wc -l >/out/result
`;

/** Stores a file as the job's output: for an item, a text of its own, and for the gathering job, its count. */
async function outputOf(stack, { container, spec, token }) {
  const api = new Api(stack.env.REPRISE_URL, token);
  let text = container;
  if (spec.mounts['/items']) {
    const gathered = await api.get('collections', spec.mounts['/items'].portable_data_hash);
    text = String(new Set(gathered.manifest_text.match(/\b[0-9a-f]{32}\+/g)).size);
  }
  const manifest = `. ${addressOf(await api.blocks.putText(text))} 0:${text.length}:result\n`;
  await api.blocks.putText(manifest);
  return { hash: portableDataHash(manifest), files: 1, bytes: text.length };
}

/** Runs `reprise submit` on new files, from their upload to the download of the result. */
async function submit(bench, stack, simulation, items) {
  const folder = bench.scratch();
  const [file, output] = ['pipeline.yaml', 'results'].map((name) => path.join(folder, name));
  fs.writeFileSync(file, pipelineFile(stack.engine.image));
  fs.mkdirSync(path.join(folder, 'items'));
  for (const index of range(items))
    fs.writeFileSync(path.join(folder, 'items', `${index}.txt`), randomUUID());

  await stack.waitUntilIdle();
  const measured = await simulation.during(measureCli(stack, 'submit', file, '--output', output));
  const gathered = Number(fs.readFileSync(path.join(output, 'gather/result'), 'utf8'));
  if (gathered !== items) throw new Error(`The last step gathered ${gathered} outputs, and not ${items}`);
  return measured;
}

/** A process keeps memory that it has used, so each round has a new stack, and the smaller pipeline goes first. */
const round = (bench, sizes) =>
  bench.withStack(async (stack) => {
    const simulation = await SimulatedExecutors.start(stack, EXECUTORS, (job) => outputOf(stack, job));
    try {
      // Otherwise the smaller pipeline would pay for compiling the code, and flatter the larger.
      await submit(bench, stack, simulation, Math.ceil(sizes[0] / 4));
      const results = [];
      for (const items of sizes) results.push(await submit(bench, stack, simulation, items));
      return results;
    } finally {
      await simulation.stop();
    }
  });

export async function pipeline(bench) {
  const { slowRounds, fanOut } = bench.size;
  const sizes = [fanOut, fanOut * 10];
  const rounds = [];
  for (const _ of range(slowRounds)) rounds.push(await round(bench, sizes));
  const [few, many] = sizes.map((items) => `${items.toLocaleString('en')} items`);
  return [
    ['time', `A pipeline of ${many}`, 'ms'],
    ['stackMemory', `The stack’s peak memory, for ${many}`, 'MiB'],
    ['cliMemory', `The peak memory of \`reprise submit\`, for ${many}`, 'MiB'],
  ].map(([figure, work, unit]) =>
    ratio({
      work,
      against: few,
      unit,
      ours: rounds.map(([, large]) => large[figure]),
      theirs: rounds.map(([small]) => small[figure]),
      target: atMost(12),
    }),
  );
}
