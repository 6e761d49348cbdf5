import { expect, it } from 'vitest';
import { JobReport } from './job-report';

const REPORT = `start 100.00

sample 101.00
cpu.stat:usage_usec 1

sample 102.50
cpu.stat:usage_usec 3000000
memory.events:oom_kill 1
pids.events:max 2
end
`;

it('reads samples however the text is cut, and drops one that did not end', () => {
  const report = new JobReport(5000);
  const samples = [...Buffer.from(REPORT)].flatMap((byte) => report.read(Buffer.from([byte])));

  expect(samples).toEqual([{ time: 7500, userSeconds: 3, systemSeconds: 0 }]);
  expect(report).toMatchObject({ outOfMemory: true, refusedForks: true, signalled: false });
});

it('lets no later line take back a fault', () => {
  const report = new JobReport(0);
  report.read(Buffer.from(`${REPORT}sample 103\nmemory.events:oom_kill 0\npids.events:max 0\nend\n`));

  expect(report).toMatchObject({ outOfMemory: true, refusedForks: true });
});
