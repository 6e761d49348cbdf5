import path from 'node:path';
import { describeLimit, member } from '@reprise/domain';
import { join, nameOf, STEM, type Item, type Table } from './items';
import { MAX_ENTRIES, MAX_JOBS } from './limits';
import { mistake, quoted, type Place } from './mistakes';
import { matchReader } from './patterns';
import type { Job, JobInput, Matches, Pipeline, Step, StepInput } from './pipeline';
import { entriesOf } from './steps';

/** The patterns that `jobsOf` needs the matches of, each once, with the first place that has it. */
export function patternsOf({ steps }: Pipeline): { pattern: string; place: Place }[] {
  const patterns = new Map<string, { pattern: string; place: Place }>();
  for (const input of steps.flatMap(({ inputs }) => Object.values(inputs)))
    if (input.kind === 'each-match' && !patterns.has(input.pattern)) patterns.set(input.pattern, input);
  return [...patterns.values()];
}

/** The jobs of each step that has been expanded, with their items. */
type Expanded = Map<string, { job: Job; item: Item }[]>;

/**
 * The pipeline's jobs, each after those that it depends on. Throws a `Refusal` for a pattern with no match, for `each`
 * inputs that do not pair up, and for a pipeline that is past a limit.
 */
export function jobsOf({ steps }: Pipeline, matches: Matches): Job[] {
  const expanded: Expanded = new Map();
  let [jobs, entries] = [0, 0];
  for (const step of steps) {
    const items = itemsOf(step, matches, expanded, MAX_JOBS.most - jobs);
    const awaited = [...new Set(step.afterSteps.map(({ step }) => step))];
    const gathered = Object.values(step.inputs).flatMap((input) => (input.kind === 'step' ? input.step : []));
    const dependencies = [...awaited, ...gathered].reduce((sum, name) => sum + expanded.get(name)!.length, 0);
    jobs += items.length;
    entries += items.length * (entriesOf(step) + dependencies);
    const limit = jobs > MAX_JOBS.most ? MAX_JOBS : entries > MAX_ENTRIES.most ? MAX_ENTRIES : undefined;
    if (limit) throw mistake(step.place, `takes the pipeline past ${describeLimit(limit)}`);

    const common = commonInputs(step, expanded);
    const after = awaited.flatMap((name) => expanded.get(name)!.map(({ job }) => job.localName));
    const stepJobs = items.map((item) => ({ job: jobOf(step, item, common, after), item }));
    if (new Set(stepJobs.map(({ job }) => job.item)).size < items.length)
      throw mistake(step.place, 'has two items with the same name; check that no file matches twice');
    expanded.set(step.name, stepJobs);
  }
  return [...expanded.values()].flatMap((stepJobs) => stepJobs.map(({ job }) => job));
}

function jobOf(step: Step, item: Item, common: Item['inputs'], after: string[]): Job {
  const inputs = Object.fromEntries([...common, ...item.inputs]);
  if (!step.fansOut)
    return { step, item: null, localName: step.name, settings: step.settings, inputs, after };

  const name = nameOf(item);
  // The variables of a step that this one follows are left out. They would keep equal inputs from sharing a run.
  const variables = Object.keys(step.matrix?.values ?? {}).map(
    (key) => [key, item.values.get(key)!] as const,
  );
  if (step.itemVariable !== undefined) variables.push([step.itemVariable, name]);
  const settings = {
    ...step.settings,
    name: `${step.settings.name}/${name}`,
    env: { ...step.settings.env, ...Object.fromEntries(variables) },
  };
  return { step, item: name, localName: `${step.name}/${name}`, settings, inputs, after };
}

/** The inputs that are the same for all jobs of a step. */
function commonInputs({ inputs }: Step, expanded: Expanded): Item['inputs'] {
  return Object.entries(inputs).flatMap(([target, input]): Item['inputs'] => {
    if (input.kind === 'each-match' || input.kind === 'each-item') return [];
    if (input.kind !== 'step') return [[target, input]];
    const { step, path, place } = input;
    const folders = expanded
      .get(step)!
      .flatMap(({ job }) => (job.item === null ? [] : [[job.item, job.localName] as const]));
    const mounted: JobInput =
      folders.length > 0
        ? { kind: 'outputs', jobs: Object.fromEntries(folders), place }
        : { kind: 'output', job: step, path, place };
    return [[target, mounted]];
  });
}

/** A step that does not fan out has one item, with no dimensions. */
function itemsOf(step: Step, matches: Matches, expanded: Expanded, room: number): Item[] {
  let table: Table = { items: [{ values: new Map(), inputs: [] }], place: step.place };
  for (const [target, input] of Object.entries(step.inputs)) {
    const items = itemsOfInput(target, input, matches, expanded);
    if (items) table = join(table, { items, place: input.place }, room);
  }
  const { values = {}, place = step.place } = step.matrix ?? {};
  // Variables with one value come first, so that the table is copied as few times as possible while it is large.
  for (const [name, list] of Object.entries(values).sort(
    ([, a], [, b]) => Number(a.length > 1) - Number(b.length > 1),
  )) {
    const items = list.map((value) => ({ values: new Map([[name, value]]), inputs: [] }));
    table = join(table, { items, place: { ...place, field: member(place.field, name) } }, room);
  }
  return table.items;
}

function itemsOfInput(
  target: string,
  input: StepInput,
  matches: Matches,
  expanded: Expanded,
): Item[] | undefined {
  const { place } = input;
  if (input.kind === 'each-item')
    return expanded.get(input.step)!.map(({ job, item }) => ({
      ...item,
      inputs: [[target, { kind: 'output', job: job.localName, path: input.path, place }]],
    }));
  if (input.kind !== 'each-match') return undefined;

  const paths = matches.get(input.pattern) ?? [];
  if (paths.length === 0)
    throw mistake(
      place,
      `the pattern ${quoted(input.pattern)} matches nothing; paths are relative to this file`,
    );
  const read = matchReader(input.pattern, path.dirname(place.file));
  return paths.map((match) => {
    const { file, stem } = read(match);
    return {
      values: new Map([[STEM, stem]]),
      file,
      inputs: [[target, { kind: 'local', path: match, place }]],
    };
  });
}
