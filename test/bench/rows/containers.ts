import os from 'node:os';
import { execute } from '@reprise/local-servers';
import { sleep } from '@reprise/platform';
import { startSlurm } from '../../machines/support/slurm';
import { SLOTS } from '../bench';
import { bareContainer } from '../baselines';
import { alternate, atLeast, atMost, median, range, rateOf, ratio, timeOf } from '../measure';
import { cwltool, dockerRun, newNames, withEngine } from '../peers';

const allAtOnce = (stack, names) =>
  rateOf(names.length, names.length, (index) => stack.run(stack.job(names[index])));

export const single = (bench) =>
  bench.withStack(async (stack) => {
    const turn = (work) => async () => {
      const times = [];
      for (const _ of range(bench.size.rounds)) {
        await stack.waitUntilIdle();
        times.push(await timeOf(work));
      }
      return median(times);
    };
    const results = await alternate(bench.size.rounds, {
      ours: turn(() => stack.run(stack.job())),
      theirs: turn(() => bareContainer(stack.engine)),
    });
    return [
      ratio({
        work: 'One container',
        against: 'Bare dockerode',
        unit: 'ms',
        target: atMost(1.25),
        ...results,
      }),
    ];
  });

export const batch = (bench) =>
  bench.withStack(async (stack) => {
    const { rounds, batch: count } = bench.size;
    const contenders = {
      ours: () => allAtOnce(stack, newNames(count)),
      theirs: () => rateOf(count, SLOTS, () => bareContainer(stack.engine)),
    };
    const results = await alternate(rounds, contenders, () => stack.waitUntilIdle());
    const work = `${count} containers`;
    return [ratio({ work, against: 'Bare dockerode', unit: '/s', target: atLeast(0.9), ...results })];
  });

async function untilEmpty(slurm, count, submit) {
  await rateOf(count, SLOTS, submit);
  while (await slurm.run('squeue', '--noheader')) await sleep(100);
  const failed = await slurm.run('squeue', '--noheader', '--states=FAILED');
  if (failed) throw new Error(`Slurm's jobs failed:\n${failed}`);
}

export const peers = (bench) =>
  bench.withStack(async (stack) => {
    const { slowRounds, batch: count } = bench.size;
    const [program, ...args] = dockerRun(stack.engine);
    const scatter = await cwltool(bench, os.availableParallelism());
    const slurm = await startSlurm({ cpus: SLOTS });
    const submit = () =>
      slurm.run(
        'sbatch',
        '--output=/dev/null',
        '--wrap',
        `DOCKER_HOST=${stack.engine.url} ${dockerRun(stack.engine).join(' ')}`,
      );
    const contenders = {
      ours: () => allAtOnce(stack, newNames(count)),
      slurm: async () => (count * 1000) / (await timeOf(() => untilEmpty(slurm, count, submit))),
      docker: () => rateOf(count, SLOTS, () => execute(program, args, withEngine(stack.engine))),
      cwltool: async () => (count * 1000) / (await timeOf(() => scatter(newNames(count), '--parallel'))),
    };
    const { ours, ...others } = await alternate(slowRounds, contenders, () => stack.waitUntilIdle()).finally(
      () => slurm.stop(),
    );
    return [
      ['`docker run --rm`', others.docker, 1.5],
      ['Slurm running that', others.slurm, 2],
      ['`cwltool --parallel`', others.cwltool, 2.5],
    ].map(([against, theirs, bound]) =>
      ratio({ work: `${count} containers`, against, unit: '/s', ours, theirs, target: atLeast(bound) }),
    );
  });

export const repeat = (bench) =>
  bench.withStack(async (stack) => {
    const names = newNames(bench.size.batch);
    const scatter = await cwltool(bench, os.availableParallelism());
    const cache = bench.scratch();
    const cached = (some, ...options) => scatter(some, '--cachedir', cache, ...options);
    await Promise.all([allAtOnce(stack, names), cached(names, '--parallel')]);

    const contenders = {
      ours: () => allAtOnce(stack, names),
      theirs: async () => (names.length * 1000) / Math.max(await cached(names), 1),
    };
    const results = await alternate(bench.size.rounds, contenders, () => stack.waitUntilIdle());
    const [work, against] = [`Repeating the ${names.length}`, '`cwltool --cachedir`, less its start-up'];
    return [ratio({ work, against, unit: '/s', target: atLeast(5), ...results })];
  });
