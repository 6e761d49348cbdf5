import { execute } from '@reprise/local-servers';
import { sleep } from '@reprise/platform';
import { alternate, amount, atMost, median, ratio, timesOf } from '../measure';
import { memoryOf } from '../bench-stack';

/** `reprise up` is one Node process. It is measured after it has run a job. */
export const idle = (bench) =>
  bench.withStack(async (stack) => {
    const { idleSeconds } = bench.size;
    await stack.run(stack.job());
    await sleep((idleSeconds * 1000) / 12);
    const before = stack.cpuSeconds();
    await sleep(idleSeconds * 1000);
    const share = (stack.cpuSeconds() - before) / idleSeconds;
    return [
      amount({
        work: 'An idle stack’s memory',
        unit: 'MiB',
        values: [memoryOf(stack.process.pid)],
        target: atMost(400),
      }),
      amount({ work: 'An idle stack’s CPU', unit: '% of a core', values: [share * 100], target: atMost(2) }),
    ];
  });

export const cli = (bench) =>
  bench.withStack(async (stack) => {
    const { rounds } = bench.size;
    await stack.run(stack.job());
    const turn = (work) => async () => median(await timesOf(rounds, work));
    const results = await alternate(rounds, {
      ours: turn(() => stack.cli('ls')),
      theirs: turn(() => execute(process.execPath, ['-e', '0'])),
    });
    return [
      ratio({ work: '`reprise ls`', against: '`node -e 0`', unit: 'ms', target: atMost(4), ...results }),
    ];
  });
