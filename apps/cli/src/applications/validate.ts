import type { Api } from '@reprise/client';
import { decodeText } from '@reprise/documents';
import { isRefusal, Refusal } from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import { DEFAULT_YARN_SITE, translateYarnfile, type FieldWarning, type Sources } from '@reprise/yarn';
import { DEFAULT_ZOE_SITE, translateZapp } from '@reprise/zapp';
import { connect } from '../connection/connect';
import { readInput } from '../files/read-input';
import { counted } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson, say } from '../terminal/output';
import { localSource, readDefinition, sourcesIn, type Definition } from './definition';
import { APPLICATIONS } from './records';

interface ValidationResult {
  warnings: FieldWarning[];
  /** Why the site was not checked. */
  unchecked?: string;
}

const refuseFetch = (): Promise<never> =>
  Promise.reject(new Refusal('not-found', 'there is no stack to ask'));

/** Runs the gateway's translation with the default settings. Fetching a source fails, unless `text` is given. */
async function validateOffline(
  { format, document }: Definition,
  text: Sources['text'] = refuseFetch,
): Promise<FieldWarning[]> {
  const sources = { service: refuseFetch, text, bytes: refuseFetch, stored: refuseFetch };
  const { warnings, unmetNeeds } =
    format === 'zapp'
      ? translateZapp(document, DEFAULT_ZOE_SITE)
      : await translateYarnfile(document, DEFAULT_YARN_SITE, 'user', sources);
  return [...warnings, ...unmetNeeds];
}

/** Renders the config files whose sources are local files. A stack sees those sources only at a launch. */
async function checkLocalSources(file: string, definition: Definition): Promise<void> {
  await validateOffline(definition, async (location) => {
    const local = location.store === 'hdfs' && localSource(file, location.path);
    if (!local) return refuseFetch();
    try {
      return decodeText(await readInput(local), local);
    } catch (error) {
      // Throw a plain error, because a refusal would become a mere warning about the site.
      throw new Error(messageOf(error), { cause: error });
    }
  });
}

async function validateOnStack(definition: Definition, options: CommonOptions): Promise<ValidationResult> {
  const fallBackToOffline = async (error: unknown): Promise<ValidationResult> => ({
    warnings: await validateOffline(definition),
    unchecked: messageOf(error),
  });
  let api: Api;
  try {
    api = connect(options);
  } catch (error) {
    return fallBackToOffline(error);
  }
  return api.http
    .json<ValidationResult>('POST', `${APPLICATIONS}/validate`, { json: definition })
    .catch((error: unknown) => {
      if (isRefusal(error, 'unavailable')) return fallBackToOffline(error);
      throw error;
    });
}

export function sayWarnings(warnings: FieldWarning[] = []): void {
  for (const { field, message } of warnings) say(`warning: ${field}: ${message}`);
}

export async function validate(file: string, options: CommonOptions): Promise<void> {
  const definition = await readDefinition(file);
  const { warnings: all, unchecked } = await validateOnStack(definition, options);
  // A launch would upload these sources, so the site does not need to have them.
  const local = sourcesIn(definition)
    .map(([holder, key]) => holder[key])
    .filter((source) => localSource(file, source));
  if (local.length > 0) await checkLocalSources(file, definition);
  const warnings = all.filter(({ source }) => !local.includes(source));

  if (options.json)
    return printJson({ valid: true, format: definition.format, site_checked: !unchecked, warnings });
  sayWarnings(warnings);
  if (unchecked) say(`could not check the site for images, capacity or files. ${unchecked}`);
  const remarks = warnings.length > 0 ? `, with ${counted(warnings.length, 'warning')}` : '';
  print(`${printable(file)} is a valid ${definition.format === 'yarn' ? 'Yarnfile' : 'ZApp'}${remarks}.`);
}
