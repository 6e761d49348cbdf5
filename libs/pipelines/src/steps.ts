// Applies the file's defaults to one step, and checks what can be checked without the other steps.
import { describeLimit, isRefusal, isWithin, mapValues, own, pastLimit } from '@reprise/domain';
import { OUTPUT_PATH, stdoutPath } from '@reprise/jobs';
import type { SharedKey, WrittenFile, WrittenStep } from './declaration';
import { MAX_JOBS, MAX_MATRIX_VARIABLES } from './limits';
import { mistake, quoted, type Place } from './mistakes';
import type { Settings, Step, StepInput } from './pipeline';
import { normalPath } from './values';

export type Shell = Readonly<Record<string, string | undefined>>;
export type UnlinkedStep = Omit<Step, 'isResult'>;

type PlaceOf = (...path: PropertyKey[]) => Place;
type Placed<T> = { value: T; place: Place };

/** The top of the file, or a step. */
interface Layer {
  keys: Pick<WrittenStep, SharedKey>;
  placeOf: PlaceOf;
}

/** A step's keys over the file's defaults. */
class Layers {
  constructor(private readonly layers: Layer[]) {}

  /** The step's value, or else the default. */
  last<K extends SharedKey>(key: K): Placed<NonNullable<WrittenStep[K]>> | undefined {
    const layer = this.layers.findLast(({ keys }) => keys[key] !== undefined);
    return layer && { value: layer.keys[key]!, place: layer.placeOf(key) };
  }

  /** The default list, and then the step's. */
  joined<T>(key: SharedKey, listOf: (keys: Layer['keys']) => T[] | undefined): Placed<T>[] {
    return this.layers.flatMap(({ keys, placeOf }) =>
      (listOf(keys) ?? []).map((value, index) => ({ value, place: placeOf(key, index) })),
    );
  }

  /** The default map, with the step's members over it. */
  merged<T>(
    key: SharedKey,
    mapOf: (keys: Layer['keys']) => Record<string, T> | undefined,
  ): Record<string, Placed<T>> {
    return Object.fromEntries(
      this.layers.flatMap(({ keys, placeOf }) =>
        Object.entries(mapOf(keys) ?? {}).map(([name, value]) => [
          name,
          { value, place: placeOf(key, name) },
        ]),
      ),
    );
  }
}

export function readStep(name: string, file: WrittenFile, placeInFile: PlaceOf, shell: Shell): UnlinkedStep {
  const written = file.steps[name]!;
  const placeOf: PlaceOf = (...path) => placeInFile('steps', name, ...path);
  const layers = new Layers([
    { keys: file, placeOf: placeInFile },
    { keys: written, placeOf },
  ]);

  const mounted = Object.entries(layers.merged('inputs', (keys) => keys.inputs));
  const secretFiles = layers
    .joined('secret-file', (keys) => keys['secret-file'])
    .map(({ value: [target, path], place }) => ({ target: normalPath(target), path, place }));
  const scratch = layers.last('scratch');
  checkTargets([
    ...mounted.map(([target, { place }]) => ({ target: normalPath(target), place })),
    ...secretFiles,
    ...(scratch?.value.map(({ path }) => ({ target: path, place: scratch.place })) ?? []),
  ]);
  const inputs: Record<string, StepInput> = Object.fromEntries(
    mounted.map(([target, { value, place }]) => [normalPath(target), { ...value, place }]),
  );
  const stdin = layers.last('stdin');
  if (stdin) inputs.stdin = { ...stdin.value, place: stdin.place };

  const after = (written.after ?? []).map((value, index) => ({ value, place: placeOf('after', index) }));
  const step: UnlinkedStep = {
    name,
    place: placeOf(),
    settings: { ...settingsOf(layers, placeOf, shell), name: written.name ?? name },
    inputs,
    matrix: written.matrix && { values: written.matrix, place: placeOf('matrix') },
    itemVariable: written['item-env'],
    secrets: layers
      .joined('secret', (keys) => keys.secret)
      .map(({ value, place }) => ({ name: value, place })),
    secretFiles,
    exclude: layers.joined('exclude', (keys) => keys.exclude).map(({ value }) => value),
    afterSteps: after.flatMap(({ value, place }) =>
      typeof value === 'string' ? { step: value, place } : [],
    ),
    afterRequests: after.flatMap(({ value, place }) =>
      typeof value === 'string' ? [] : { id: value.request, place },
    ),
    fansOut: !!written.matrix || Object.values(inputs).some(({ kind }) => kind.startsWith('each-')),
  };
  checkMatrix(written, placeOf);
  checkVariables(step, written, placeOf);
  return step;
}

function settingsOf(layers: Layers, placeOf: PlaceOf, shell: Shell): Settings {
  const valueOf = <K extends SharedKey>(key: K): WrittenStep[K] | undefined => layers.last(key)?.value;
  const [image, command, entrypoint] = [valueOf('image'), valueOf('run'), valueOf('entrypoint')];
  if (image === undefined) throw mistake(placeOf('image'), 'is required, here or at the top of the file');
  if (!command && !entrypoint?.length)
    throw mistake(placeOf('run'), `is required; for the image's own command, write "run: []"`);

  const env = mapValues(
    layers.merged('env', (keys) => keys.env),
    ({ value, place }, name) => {
      const text = value ?? own(shell, name);
      if (text === undefined) throw mistake(place, 'has no value here, and is not set in this shell');
      return text;
    },
  );
  return {
    image,
    command,
    entrypoint,
    env,
    workdir: valueOf('workdir'),
    vcpus: valueOf('vcpus'),
    memory: valueOf('memory'),
    gpus: valueOf('gpus'),
    partitions: valueOf('partition'),
    preemptible: valueOf('preemptible'),
    internet: valueOf('internet'),
    pull: valueOf('pull'),
    scratch: valueOf('scratch'),
    retries: valueOf('retries'),
    timeout: valueOf('timeout'),
    priority: valueOf('priority'),
    reuse: valueOf('reuse'),
    labels: mapValues(
      layers.merged('label', (keys) => keys.label),
      ({ value }) => value ?? '',
    ),
    stdout: checkedStdout(layers.last('stdout')),
  };
}

function checkedStdout(stdout: Placed<string> | undefined): string | undefined {
  if (!stdout) return undefined;
  try {
    stdoutPath(stdout.value);
  } catch (error) {
    throw isRefusal(error) ? mistake(stdout.place, error.reason) : error;
  }
  return stdout.value;
}

function checkTargets(mounts: { target: string; place: Place }[]): void {
  // With a final slash, what is inside a folder sorts straight after that folder.
  const sorted = mounts.toSorted(({ target: a }, { target: b }) =>
    a === b ? 0 : `${a}/` < `${b}/` ? -1 : 1,
  );
  for (const [index, { target, place }] of sorted.entries()) {
    if (isWithin(OUTPUT_PATH, target))
      throw mistake(place, `cannot be mounted at ${target}, because the step writes to ${OUTPUT_PATH}`);
    const before = sorted[index - 1];
    if (before && isWithin(target, before.target))
      throw mistake(
        place,
        `overlaps ${quoted(before.target)}, which is mounted on line ${before.place.line}`,
      );
  }
}

function checkMatrix({ matrix = {} }: WrittenStep, placeOf: PlaceOf): void {
  if (Object.keys(matrix).length > MAX_MATRIX_VARIABLES.most)
    throw mistake(placeOf('matrix'), pastLimit('', MAX_MATRIX_VARIABLES).reason);
  let combinations = 1;
  for (const [name, values] of Object.entries(matrix)) {
    const seen = new Set<string>();
    for (const [index, value] of values.entries()) {
      if (seen.has(value))
        throw mistake(placeOf('matrix', name, index), `repeats the value ${quoted(value)}`);
      seen.add(value);
    }
    combinations *= values.length;
  }
  if (combinations > MAX_JOBS.most)
    throw mistake(placeOf('matrix'), `has more combinations than ${describeLimit(MAX_JOBS)}`);
}

/** A variable has one source. Only a default in the file's `env` gives way, to a matrix or to `item-env`. */
function checkVariables(step: UnlinkedStep, { env = {}, matrix = {} }: WrittenStep, placeOf: PlaceOf): void {
  const { itemVariable, secrets, settings } = step;
  const sources = new Map(Object.keys(env).map((name) => [name, 'env']));
  const claim = (name: string, source: string, place: Place): void => {
    const other = sources.get(name) ?? source;
    if (other !== source) throw mistake(place, `${quoted(name)} is also set by ${other}`);
    sources.set(name, source);
  };
  for (const name of Object.keys(matrix)) claim(name, 'matrix', placeOf('matrix', name));
  if (itemVariable !== undefined) {
    if (!step.fansOut) throw mistake(placeOf('item-env'), 'needs a step with a matrix or an each input');
    claim(itemVariable, 'item-env', placeOf('item-env'));
  }
  for (const name of Object.keys(settings.env ?? {})) if (!sources.has(name)) sources.set(name, 'env');
  for (const { name, place } of secrets) claim(name, 'secret', place);
}

/** How many inputs, variables and dependencies each job of a step has, if no step that it names fans out. */
export function entriesOf(step: UnlinkedStep): number {
  const { settings, inputs, matrix, secrets, secretFiles, exclude, afterSteps, afterRequests } = step;
  const maps = [settings.env, settings.labels, settings.scratch, inputs, matrix?.values];
  const lists = [secrets, secretFiles, exclude, afterSteps, afterRequests];
  return [...maps.map((map) => Object.keys(map ?? {})), ...lists].reduce(
    (sum, { length }) => sum + length,
    0,
  );
}
