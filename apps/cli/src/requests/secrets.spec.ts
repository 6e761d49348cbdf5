import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { readSecretFile } from './secrets';

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'secrets-'));
afterAll(() => fs.rmSync(folder, { recursive: true }));

function fileWith(content) {
  fs.writeFileSync(path.join(folder, 'key'), content);
  return path.join(folder, 'key');
}

it.each(['', '\uFEFFé\0\r\n'])('reads %j as it is', async (content) => {
  expect(await readSecretFile(fileWith(content))).toBe(content);
});

it('refuses, by name, a file that is binary, too large, endless, absent or a folder', async () => {
  await expect(readSecretFile(fileWith(Buffer.of(0xff)))).rejects.toThrow(`${folder}/key is not UTF-8 text`);
  await expect(readSecretFile(fileWith('x'.repeat(2 ** 18 + 1)))).rejects.toThrow('limit of 256 KiB');
  await expect(readSecretFile('/dev/zero')).rejects.toThrow('/dev/zero is larger than the limit');
  await expect(readSecretFile(`${folder}/absent`)).rejects.toThrow(`Cannot read ${folder}/absent`);
  await expect(readSecretFile(folder)).rejects.toThrow(`Cannot read ${folder}`);
});
