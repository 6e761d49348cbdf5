import fs from 'node:fs';
import path from 'node:path';
import generate, { astToString } from 'openapi-typescript';
import ts from 'typescript';
import { beforeAll, expect, it } from 'vitest';
import { CHECKOUT, launch, scratch, servers } from '../../support/processes';
import { useStack } from '../../support/stack';

const stack = useStack();
const folder = scratch('client');
const inFolder = (name) => path.join(folder, name);
let program;

beforeAll(async () => {
  fs.cpSync(path.join(import.meta.dirname, 'program'), folder, { recursive: true });
  fs.symlinkSync(path.join(CHECKOUT, 'node_modules'), inFolder('node_modules'));
  fs.writeFileSync(inFolder('package.json'), '{ "type": "module" }');
  fs.writeFileSync(inFolder('api.ts'), astToString(await generate(new URL('/openapi.json', stack.url))));
  program = ts.createProgram([inFolder('mistakes.ts')], {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2022,
    typeRoots: [inFolder('node_modules/@types')],
    types: ['node'],
  });
});

/** The compiler's errors in a file, each with the text of its line. */
function errorsIn(name) {
  const file = program.getSourceFile(inFolder(name));
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((error) => ({
    line: file.text.split('\n')[file.getLineAndCharacterOfPosition(error.start).line],
    message: ts.flattenDiagnosticMessageText(error.messageText, '\n'),
  }));
}

it('a client that is generated from /openapi.json compiles, uploads a file, runs a job and reads its output', async () => {
  expect([...errorsIn('api.ts'), ...errorsIn('run-job.ts')]).toEqual([]);
  program.emit(program.getSourceFile(inFolder('run-job.ts')));

  const { token } = await stack.user();
  const args = [inFolder('run-job.js'), stack.url, token, servers.image, 'hello'];
  expect(await launch(process.execPath, args).ended).toMatchObject({ code: 0, stdout: 'HELLO', stderr: '' });
});

it('a wrong type, field, choice, parameter or member of a reply does not compile', () => {
  const mistakes = ["priority: 'high'", 'comand', "kind: 'temp'", "only: 'finished'", 'exit_code'];
  expect(errorsIn('mistakes.ts').map(({ line }) => line)).toEqual(
    mistakes.map((mistake) => expect.stringContaining(mistake)),
  );
});
