import { expect, it } from 'vitest';
import { LogNotices, withoutNotice } from './log-notices';

const T = '2030-01-02T03:04:05.123000000Z ';
/** As the first release wrote it. */
const CUT = '[The rest is left out: this file has reached REPRISE_MAX_LOG_BYTES, which is 64.]\n';

it.each([
  ['a cut', `${T}a\n`, T + CUT, { kind: 'cut', limit: 64 }],
  ['a cut before the first line', '', T + CUT, { kind: 'cut', limit: 64 }],
  ['a gap', `${T}a\n`, T + LogNotices.gap, { kind: 'gap' }],
  ['no loss in a notice that other lines follow', `${T}${CUT}${T}b\n`, '', undefined],
  ['no loss in a notice inside a line', `${T}see ${CUT}`, '', undefined],
  ['no loss in a notice far from its limit', T + LogNotices.cut(2 ** 28), '', undefined],
  ['no loss in a last line that begins like a notice', `${T}a\n${T}[The rest`, '', undefined],
])('finds %s, however the file is split', async (_, kept, notice, expected) => {
  const file = Buffer.from(kept + notice);
  for (let size = 1; size <= file.length; size++) {
    const chunks = Array.from({ length: Math.ceil(file.length / size) }, (_, index) =>
      file.subarray(index * size, (index + 1) * size),
    );
    let [text, loss] = ['', undefined];
    for await (const chunk of withoutNotice(chunks, (found) => (loss = found))) text += chunk;

    expect([text, loss]).toEqual([kept, expected]);
  }
});
