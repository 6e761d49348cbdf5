import { parseLocated } from '@reprise/documents';
import { describeLimit, fieldPath, isObject, pastLimit } from '@reprise/domain';
import { firstFault } from '@reprise/schema';
import { EXTENSION_KEY, pipelineFile } from './declaration';
import { linkSteps } from './dependencies';
import { MAX_ENTRIES, MAX_STEPS } from './limits';
import { mistake, type Place } from './mistakes';
import type { Pipeline } from './pipeline';
import { withQuotingAdvice } from './quoting-advice';
import { entriesOf, readStep, type Shell } from './steps';

/**
 * Reads and checks a pipeline file, in YAML or JSON. `file` is its path, and `shell` has the values of the `env`
 * entries that give only a name. Throws a `Refusal` for the first mistake.
 */
export async function parsePipeline(bytes: Uint8Array, file: string, shell: Shell = {}): Promise<Pipeline> {
  const { value, lineOf } = await parseLocated(bytes, file).catch((error: unknown) => {
    throw withQuotingAdvice(error, bytes, file);
  });
  const placeOf = (...path: PropertyKey[]): Place => ({ file, line: lineOf(path), field: fieldPath(path) });
  if (!isObject(value)) throw mistake(placeOf(), 'must be a map with the key "steps"');
  if (isObject(value.steps) && Object.keys(value.steps).length > MAX_STEPS.most)
    throw mistake(placeOf('steps'), pastLimit('', MAX_STEPS).reason);

  const { data, error } = pipelineFile.safeParse(
    Object.fromEntries(Object.entries(value).filter(([key]) => !EXTENSION_KEY.test(key))),
  );
  if (error) {
    const { path, reason } = firstFault(error);
    throw mistake(placeOf(...path), reason);
  }

  let entries = 0;
  const steps = Object.keys(data.steps).map((name) => {
    const step = readStep(name, data, placeOf, shell);
    entries += entriesOf(step);
    if (entries > MAX_ENTRIES.most)
      throw mistake(step.place, `takes the pipeline past ${describeLimit(MAX_ENTRIES)}`);
    return step;
  });
  return { name: data.name, steps: linkSteps(steps) };
}
