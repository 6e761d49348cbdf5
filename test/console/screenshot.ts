// `npm run screenshot` retakes the pictures of the README and the manual, from a stack that does real work.
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { it } from 'vitest';
import { job } from '../support/client';
import { CHECKOUT } from '../support/processes';
import { useStack } from '../support/stack';
import { useBrowser } from './browser';

const stack = useStack({ REPRISE_EXECUTOR_NAME: 'worker-1', REPRISE_EXECUTOR_RAM: '8G' });
const arrive = useBrowser(stack);

const SCRIPT = `for part in 1 2 3 4; do echo "$SAMPLE: part $part of 4"; sleep $PAUSE; done
wc -w /in/* > /out/counts.txt`;

const take = ({ page }, name) => page.screenshot({ path: path.join(CHECKOUT, 'docs/images', name) });

it('takes the screenshots', async () => {
  const [ada, grace] = [await stack.user('ada'), await stack.user('grace')];
  const texts = { 'a.txt': 'to be or not to be\n', 'b.txt': 'that is the question\n' };
  const inputs = [await ada.store(texts), await ada.store({ ...texts, 'b.txt': 'was the question\n' })];
  await grace.store(texts);
  const count = (user, sample, { pause = 1 + (sample % 3) / 2, input = inputs[0] } = {}) =>
    user.submit(
      job(SCRIPT, {
        name: `Count words in sample ${sample}`,
        priority: 500,
        environment: { SAMPLE: `sample-${sample}`, PAUSE: String(pause) },
        mounts: { '/in': { kind: 'collection', portable_data_hash: input.portable_data_hash } },
        runtime_constraints: { vcpus: 1, ram: (1 + (sample % 2)) * 2 ** 30 },
      }),
    );

  for (const samples of [
    [1, 2],
    [3, 4, 5, 6, 7, 8, 1],
    [2, 3],
    [9, 10, 11, 12, 13, 14, 4, 5],
    [6, 7, 8],
  ]) {
    for (const sample of samples) await Promise.all([count(sample % 4 ? ada : grace, sample), sleep(400)]);
    await sleep(6000);
  }
  const changed = await count(ada, 14, { pause: 2, input: inputs[1] });
  for (const sample of [15, 16, 17, 18, 19]) await count(ada, sample, { pause: 4 });
  await count(grace, 9);
  await count(grace, 1);

  const visitor = await arrive(stack.admin, {
    viewport: { width: 1360, height: 960 },
    deviceScaleFactor: 1.5,
  });
  await visitor.go('?window=60');
  await sleep(2000);
  await visitor.settled();
  await take(visitor, 'overview.png');

  await ada.finished(changed);
  const { items } = await ada.get(`/v1/history/${changed.uuid}`);
  await visitor.page.emulateMedia({ colorScheme: 'dark' });
  await visitor.go(`requests/${changed.uuid}?at=${items.at(-1).position}`);
  await visitor.region('Output').getByText('counts.txt').click();
  await visitor.settled();
  await take(visitor, 'request.png');
});
