import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { execute } from '@reprise/local-servers';
import { CHECKOUT, folderWith, launch } from '../support/processes';

it('packs a client that a strict TypeScript program can import, with no sources at hand', async () => {
  const program = folderWith({
    'example.mts': fs.readFileSync(path.join(CHECKOUT, 'examples/publishers/submit.ts')),
    'misuse.cts': `
      import type { CloudEvent, Publisher } from 'reprise';
      export const exitCode = (event: CloudEvent): number | undefined =>
        event.type === 'reprise.ContainerCompleted' ? event.data?.exitCode : undefined;
      // @ts-expect-error A command is a list.
      export const submit = (reprise: Publisher) => reprise.submit('id', { command: 'date' });
      // @ts-expect-error It has no such member.
      export const outcome = async (reprise: Publisher) => (await reprise.wait({ uuid: '' })).outcome.missing;`,
  });
  const packed = await execute('npm', ['pack', '--silent', '--pack-destination', program], { cwd: CHECKOUT });
  const installed = path.join(program, 'node_modules/reprise');
  fs.mkdirSync(installed, { recursive: true });
  await execute('tar', ['-xzf', path.join(program, packed.trim()), '-C', installed, '--strip-components=1']);
  fs.symlinkSync(path.join(CHECKOUT, 'node_modules'), path.join(installed, 'node_modules'));

  const tsc = path.join(CHECKOUT, 'node_modules/typescript/bin/tsc');
  const types = ['--types', 'node', '--typeRoots', path.join(CHECKOUT, 'node_modules/@types')];
  const run = (...args) => launch(process.execPath, args, { cwd: program }).ended;
  expect(
    await run(tsc, '--strict', '--module', 'node16', ...types, 'example.mts', 'misuse.cts'),
  ).toMatchObject({ code: 0, stdout: '' });
  expect((await run('example.mjs')).stderr).toMatch(/^Give an id and an image/);
});
