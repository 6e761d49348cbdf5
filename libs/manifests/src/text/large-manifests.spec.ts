import { expect, it } from 'vitest';
import { times } from '../../../../test/support/extreme-values';
import { mapLocators, mapLocatorsInSteps } from './locators';
import { parseManifest, parseManifestInSteps } from './parse';

const block = (n, size = 1) => `${n.toString(16).padStart(32, '0')}+${size}`;

function finish(steps) {
  for (let pauses = 0; ; pauses++) {
    const { done, value } = steps.next();
    if (done) return { value, pauses };
  }
}

it('a short manifest whose files each span all of its blocks is refused before it fills the memory', () => {
  const [blocks, files] = [times(15_000, (n) => block(n)), times(30_000, (n) => `0:15000:${n}`)];

  expect(() => parseManifest(`. ${blocks.join(' ')} ${files.join(' ')}\n`)).toThrow(
    'manifest_text: line 1: the manifest describes more than the limit of 5000000 files, folders and block ranges',
  );
});

it('a manifest whose paths imply a vast number of long folders is refused', () => {
  const lines = times(2000, (n) => `./${n}${'/a'.repeat(2000)} ${block(0, 0)} 0:0:f\n`);

  expect(() => parseManifest(lines.join(''))).toThrow(/the limit of 500000000 characters in all its paths$/);
});

it('empty blocks add no cost to a file that spans them', () => {
  const blocks = [block(1), ...times(100_000, () => block(0, 0)), block(2)];
  const tree = parseManifest(`. ${blocks.join(' ')} ${times(50_000, (n) => `0:2:${n}`).join(' ')}\n`);

  expect(tree.files.get('49999').map(({ locator }) => locator)).toEqual([block(1), block(2)]);
});

it('one long line is read, and its locators are changed, in many steps', () => {
  const manifest = `. ${times(5000, (n) => block(n)).join(' ')} ${times(5000, (n) => `${n}:1:${n}`).join(' ')}\n`;
  const sign = (locator) => `${locator}+Asigned`;
  const [parsed, signed] = [parseManifestInSteps(manifest), mapLocatorsInSteps(manifest, sign)].map(finish);

  expect(parsed.value.files.size).toBe(5000);
  expect(signed.value).toBe(mapLocators(manifest, sign));
  expect(Math.min(parsed.pauses, signed.pauses)).toBeGreaterThan(10);
});
