import path from 'node:path';
import type { Step } from '@reprise/pipelines';
import { readSecret, readSecretFile } from '../requests/secrets';
import type { Secrets } from './entries';
import { at, placed } from './mistakes';

/** Reads each step's secret variables from this shell, and its secret files from paths relative to `base`. */
export async function readSecrets(steps: Step[], base: string): Promise<Map<Step, Secrets>> {
  const secrets = new Map<Step, Secrets>();
  // A pipe can be read only once, however many steps name it.
  const texts = new Map<string, string>();
  for (const step of steps) {
    const variables = step.secrets.map(
      ({ name, place }) => [name, at(place, () => readSecret(name))] as const,
    );
    const files: [target: string, text: string][] = [];
    for (const { target, path: given, place } of step.secretFiles) {
      const source = path.resolve(base, given);
      const text =
        texts.get(source) ??
        (await readSecretFile(source).catch((error: unknown) => {
          throw placed(place, error);
        }));
      texts.set(source, text);
      files.push([target, text]);
    }
    secrets.set(step, { secrets: Object.fromEntries(variables), secretFiles: Object.fromEntries(files) });
  }
  return secrets;
}
