import path from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';

const PROBE = path.join(import.meta.dirname, 'probe.ts');

/** Each case starts from a valid state of the type, and changes one member. */
const POSSIBLE = [
  ['Container', 'CompleteContainer', 'exitCode: 1'],
  ['Container', 'RunningContainer', 'stopping: true'],
  ['Request', 'CommittedRequest', 'priority: 1'],
  ['Instance', 'StoppingInstance', 'container: null'],
];
const IMPOSSIBLE = [
  ['Container', 'QueuedContainer', 'exitCode: 1'],
  ['Container', 'QueuedContainer', 'stopping: true'],
  ['Container', 'RunningContainer', 'lock: null'],
  ['Container', 'CompleteContainer', "cancelCause: 'failed'"],
  ['Container', 'CancelledContainer', 'exitCode: 0'],
  ['Request', 'CommittedRequest', 'plan: null'],
  ['Request', 'UncommittedRequest', 'priority: 1'],
  ['Request', 'FinalRequest', 'result: null'],
  ['Instance', 'StartedInstance', 'container: null'],
  ['Instance', 'EndedInstance', 'lastEnd: null'],
];

it('compiles the states that can exist, and none that cannot', () => {
  const cases = [...POSSIBLE, ...IMPOSSIBLE];
  const lines = cases.map(
    ([union, variant, change]) => `(state: domain.${variant}): domain.${union} => ({ ...state, ${change} });`,
  );
  const source = [...lines, "import type * as domain from '..';"].join('\n');
  const options = { strict: true, noEmit: true, types: [], lib: ['lib.es2023.d.ts'] };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (file) => (file === PROBE ? source : readFile(file));
  const program = ts.createProgram([PROBE], options, host);
  const probe = program.getSourceFile(PROBE);

  const refused = program
    .getSemanticDiagnostics(probe)
    .map(({ start, code }) => [cases[probe.getLineAndCharacterOfPosition(start).line], code]);

  const NOT_ASSIGNABLE = 2322;
  expect(refused).toEqual(IMPOSSIBLE.map((each) => [each, NOT_ASSIGNABLE]));
});
