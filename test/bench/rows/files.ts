import { spawn } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { execute } from '@reprise/local-servers';
import { alternate, amount, atMost, median, range, ratio, timeOf } from '../measure';
import { CLI, memoryOf } from '../site';

const MiB = 2 ** 20;
const BLOCK = 64 * MiB;

/** Gives every block of a file bytes that no stack has seen. */
function renew(file, bytes) {
  const handle = fs.openSync(file, 'r+');
  for (let offset = 0; offset < bytes; offset += BLOCK) fs.writeSync(handle, randomBytes(16), 0, 16, offset);
  fs.fsyncSync(handle);
  fs.closeSync(handle);
}

/** Runs the CLI. Gives its time, its output, and the most memory that it and the stack had meanwhile. */
async function watched(site, ...args) {
  const child = spawn(process.execPath, [CLI, ...args, '--data-dir', site.dataDir], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const seen = { cli: 0, stack: 0, stdout: '' };
  child.stdout.on('data', (text) => (seen.stdout += text));
  const sampler = setInterval(() => {
    seen.cli = Math.max(seen.cli, memoryOf(child.pid, 'VmHWM'));
    seen.stack = Math.max(seen.stack, memoryOf(site.process.pid));
  }, 20);
  const time = await timeOf(() => once(child, 'close')).finally(() => clearInterval(sampler));
  if (child.exitCode !== 0) throw new Error(`reprise ${args[0]} exited with ${child.exitCode}`);
  return { ...seen, time };
}

export const transfer = (bench) =>
  bench.withSite(async (site) => {
    const { rounds, slowRounds, fileBytes } = bench.size;
    const folder = bench.scratch();
    const [file, copy] = ['large', 'copy'].map((name) => path.join(folder, name));
    const noise = randomBytes(MiB);
    for (const _ of range(fileBytes / MiB)) fs.appendFileSync(file, noise);

    const atRest = await watched(site, 'ls', '--json');
    const growth = [];
    const moved = async (...args) => {
      const { cli, stack, ...result } = await watched(site, ...args);
      growth.push(Math.max(cli - atRest.cli, stack - atRest.stack, 0));
      return result;
    };
    let stored;
    const contenders = {
      async put() {
        renew(file, fileBytes);
        const { time, stdout } = await moved('put', '--json', file);
        stored = JSON.parse(stdout).portable_data_hash;
        return time;
      },
      get: async () => (await moved('get', '--json', stored, copy)).time,
      theirs: () =>
        timeOf(async () => {
          await execute('md5sum', [file]);
          await execute('dd', [`if=${file}`, `of=${copy}`, 'bs=4M', 'conv=fsync', 'status=none']);
        }),
    };
    const { theirs, ...ways } = await alternate(slowRounds, contenders, async () => {
      fs.rmSync(copy, { recursive: true, force: true });
      await execute('sync', []);
    }).finally(() => fs.rmSync(folder, { recursive: true }));

    const size = fileBytes >= 1024 * MiB ? `${fileBytes / 1024 / MiB} GiB` : `${fileBytes / MiB} MiB`;
    const against = '`md5sum`, and a copy with `fsync`';
    return [
      ...Object.entries(ways).map(([way, ours]) =>
        ratio({ work: `\`${way}\` of ${size}`, against, unit: 'ms', ours, theirs, target: atMost(1.5) }),
      ),
      amount({
        work: 'The most that a process grew by',
        unit: 'MiB',
        values: [Math.max(...growth)],
        target: atMost(200),
      }),
      await secondJob(site, stored, rounds),
    ];
  });

async function secondJob(site, input, rounds) {
  const mounts = { '/in': { kind: 'collection', portable_data_hash: input } };
  await site.run(site.job(undefined, { mounts }));
  const turn = (overrides) => async () => {
    const times = [];
    for (const _ of range(rounds)) {
      await site.settle();
      times.push(await timeOf(() => site.run(site.job(undefined, overrides))));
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
  bench.withSite(async (site) => {
    const { rounds, outputFiles: few } = bench.size;
    const writing = (count) => () => {
      const script = `for n in $(seq ${count}); do echo ${randomUUID()} $n > /out/$n; done`;
      return timeOf(() => site.run(site.job(undefined, { command: ['sh', '-c', script] })));
    };
    const results = await alternate(rounds, { ours: writing(few * 10), theirs: writing(few) }, () =>
      site.settle(),
    );
    const [work, against] = [few * 10, few].map((count) => `${count.toLocaleString('en')} small files`);
    return [ratio({ work: `An output of ${work}`, against, unit: 'ms', target: atMost(10), ...results })];
  });
