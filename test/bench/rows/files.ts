import { randomBytes, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { execute } from '@reprise/local-servers';
import { alternate, amount, atMost, median, range, ratio, timeOf } from '../measure';
import { measureCli } from '../measure-cli';

const MiB = 2 ** 20;
const BLOCK = 64 * MiB;

/** Changes every block of a file, so that the stack cannot skip any block as already stored. */
function randomiseBlocks(file, bytes) {
  const handle = fs.openSync(file, 'r+');
  for (let offset = 0; offset < bytes; offset += BLOCK) fs.writeSync(handle, randomBytes(16), 0, 16, offset);
  fs.fsyncSync(handle);
  fs.closeSync(handle);
}

export const transfer = (bench) =>
  bench.withStack(async (stack) => {
    const { rounds, slowRounds, fileBytes } = bench.size;
    const folder = bench.scratch();
    const [file, copy] = ['large', 'copy'].map((name) => path.join(folder, name));
    const noise = randomBytes(MiB);
    for (const _ of range(fileBytes / MiB)) fs.appendFileSync(file, noise);

    const baseline = await measureCli(stack, 'ls', '--json');
    const growth = [];
    const measureTransfer = async (...args) => {
      const { cliMemory, stackMemory, ...result } = await measureCli(stack, ...args);
      growth.push(Math.max(cliMemory - baseline.cliMemory, stackMemory - baseline.stackMemory, 0));
      return result;
    };
    let stored;
    const contenders = {
      async put() {
        randomiseBlocks(file, fileBytes);
        const { time, stdout } = await measureTransfer('put', '--json', file);
        stored = JSON.parse(stdout).portable_data_hash;
        return time;
      },
      get: async () => (await measureTransfer('get', '--json', stored, copy)).time,
      theirs: () =>
        timeOf(async () => {
          await execute('md5sum', [file]);
          await execute('dd', [`if=${file}`, `of=${copy}`, 'bs=4M', 'conv=fsync', 'status=none']);
        }),
    };
    const { theirs, ...directions } = await alternate(slowRounds, contenders, async () => {
      fs.rmSync(copy, { recursive: true, force: true });
      await execute('sync', []);
    }).finally(() => fs.rmSync(folder, { recursive: true }));

    const size = fileBytes >= 1024 * MiB ? `${fileBytes / 1024 / MiB} GiB` : `${fileBytes / MiB} MiB`;
    const against = '`md5sum`, and a copy with `fsync`';
    return [
      ...Object.entries(directions).map(([direction, ours]) =>
        ratio({
          work: `\`${direction}\` of ${size}`,
          against,
          unit: 'ms',
          ours,
          theirs,
          target: atMost(1.5),
        }),
      ),
      amount({
        work: 'The most that a process grew by',
        unit: 'MiB',
        values: [Math.max(...growth)],
        target: atMost(200),
      }),
      await secondJob(stack, stored, rounds),
    ];
  });

async function secondJob(stack, input, rounds) {
  const mounts = { '/in': { kind: 'collection', portable_data_hash: input } };
  await stack.run(stack.job(undefined, { mounts }));
  const turn = (overrides) => async () => {
    const times = [];
    for (const _ of range(rounds)) {
      await stack.waitUntilIdle();
      times.push(await timeOf(() => stack.run(stack.job(undefined, overrides))));
    }
    return median(times);
  };
  const results = await alternate(rounds, { ours: turn({ mounts }), theirs: turn({}) });
  return ratio({
    work: 'A second job on that input',
    against: 'No input',
    unit: 'ms',
    target: atMost(1.2),
    ...results,
  });
}

export const outputs = (bench) =>
  bench.withStack(async (stack) => {
    const { rounds, outputFiles: few } = bench.size;
    const writing = (count) => () => {
      const script = `for n in $(seq ${count}); do echo ${randomUUID()} $n > /out/$n; done`;
      return timeOf(() => stack.run(stack.job(undefined, { command: ['sh', '-c', script] })));
    };
    const results = await alternate(rounds, { ours: writing(few * 10), theirs: writing(few) }, () =>
      stack.waitUntilIdle(),
    );
    const [work, against] = [few * 10, few].map((count) => `${count.toLocaleString('en')} small files`);
    return [ratio({ work: `An output of ${work}`, against, unit: 'ms', target: atMost(10), ...results })];
  });
