// What the writer of a local path or a pattern that names nothing probably meant.
import fs from 'node:fs';
import path from 'node:path';
import { hasMagic } from 'glob';
import { mistake, nearest, quoted, type Pipeline, type StepInput } from '@reprise/pipelines';

/** Refuses the first input that names nothing, if there is advice for it. Later checks refuse the others. */
export function adviseOnMissing(
  { steps }: Pipeline,
  matches: ReadonlyMap<string, string[]>,
  base: string,
): void {
  const names = steps.map(({ name }) => name);
  for (const input of steps.flatMap(({ inputs }) => Object.values(inputs))) {
    const cause = causeOf(input);
    if (cause) throw mistake(input.place, cause);
  }

  function causeOf(input: StepInput): string | undefined {
    if (input.kind === 'local' && !fs.existsSync(path.resolve(base, input.path))) {
      const advice = adviceOnPath(input.path, names, base);
      return advice && `${path.resolve(base, input.path)} does not exist; ${advice}`;
    }
    if (input.kind === 'each-match' && matches.get(input.pattern)?.length === 0) {
      const advice = adviceOnPattern(input.pattern, names, base);
      return advice && `the pattern ${quoted(input.pattern)} matches nothing; ${advice}`;
    }
    return undefined;
  }
}

const isPattern = (text: string): boolean => hasMagic(text, { magicalBraces: true });

function adviceOnPath(written: string, steps: string[], base: string): string | undefined {
  const [first = '', ...inner] = written.split('/');
  const file = inner.filter(Boolean).join('/');
  if (steps.includes(first) && !fs.existsSync(path.resolve(base, first)))
    return `for that step's output, write { step: ${first}${file && `, path: ${file}`} }`;
  return (
    adviceOnExpansion(written) ??
    (isPattern(written)
      ? `for a job for each match, write { each: ${quoted(written)} }; for one job, mount the folder`
      : adviceOnSpelling(written, base))
  );
}

function adviceOnPattern(pattern: string, steps: string[], base: string): string | undefined {
  const [first = ''] = pattern.split('/');
  if (steps.includes(first) && !fs.existsSync(path.resolve(base, first)))
    return `for that step's items, write { each: { step: ${first} } }`;
  return adviceOnExpansion(pattern) ?? adviceOnSpelling(pattern, base);
}

const adviceOnExpansion = (written: string): string | undefined =>
  /^~|\$[{A-Za-z_]|\{\{/.test(written) ? 'neither ~ nor a variable is replaced in a path' : undefined;

/** Corrects the first name in the path that its folder lacks. */
function adviceOnSpelling(written: string, base: string): string | undefined {
  const names = written.split('/');
  const upTo = (count: number): string =>
    path.resolve(base, `${names.slice(0, count).join('/')}${count ? '/' : ''}`);
  const index = names.findIndex((_, index) => !fs.existsSync(upTo(index + 1)));
  const name = names[index];
  if (name === undefined || isPattern(name)) return undefined;
  const meant = nearest(name, namesIn(upTo(index)));
  // A link that leads nowhere is its own nearest name.
  if (meant === undefined || meant === name) return undefined;
  return `did you mean ${quoted(names.with(index, meant).join('/'))}?`;
}

function namesIn(folder: string): string[] {
  try {
    return fs.readdirSync(folder);
  } catch {
    return [];
  }
}
