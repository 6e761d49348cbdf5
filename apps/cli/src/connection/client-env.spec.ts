import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { clientEnvFile, formatEnv, parseEnv, readClientEnv } from './client-env';

it('any values are read as they were written', () => {
  const name = fc.constantFrom('A', 'B_2', 'constructor', '__proto__');
  const value = fc.string({ unit: fc.constantFrom(...`aA= \t\n'"\\$#é`) });
  fc.assert(
    fc.property(fc.array(fc.tuple(name, value)).map(Object.fromEntries), (values) => {
      expect(Object.entries(parseEnv(formatEnv(values)))).toEqual(Object.entries(values));
    }),
  );
});

it.each(['utf8', 'utf16le'])('a file that was edited by hand is read, in %s', (encoding) => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-env-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const lines = ['export URL = http://host:1/#a  # the test stack', '# OLD=1', 'TOKEN="a \\"b\\""', 'NONE='];
  fs.writeFileSync(clientEnvFile(folder), `\ufeff${lines.join('\r\n')}\r\n`, encoding);

  expect(readClientEnv(folder)).toEqual({ URL: 'http://host:1/#a', TOKEN: 'a "b"', NONE: '' });
});
