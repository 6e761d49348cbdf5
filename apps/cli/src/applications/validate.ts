import type { Api } from '@reprise/client';
import { decodeText } from '@reprise/documents';
import { isRefusal, Refusal } from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import { DEFAULT_YARN_SITE, translateYarnfile, type FieldWarning, type Sources } from '@reprise/yarn';
import { DEFAULT_ZOE_SITE, translateZapp } from '@reprise/zapp';
import { connect } from '../connection/connect';
import { bytesOf } from '../files/bytes';
import type { CommonOptions } from '../terminal/options';
import { counted, print, printable, printJson, say } from '../terminal/output';
import { localSource, readDefinition, sourcesIn, type Definition } from './definition';
import { APPLICATIONS } from './records';

interface Findings {
  warnings: FieldWarning[];
  /** Why the site was not checked. */
  unchecked?: string;
}

const none = (): Promise<never> => Promise.reject(new Refusal('not-found', 'there is no stack to ask'));

/** The same translation as the gateway's, with the default settings and by default nothing to fetch from. */
async function alone(
  { format, document }: Definition,
  text: Sources['text'] = none,
): Promise<FieldWarning[]> {
  const sources = { service: none, text, bytes: none, stored: none };
  const { warnings, unmetNeeds } =
    format === 'zapp'
      ? translateZapp(document, DEFAULT_ZOE_SITE)
      : await translateYarnfile(document, DEFAULT_YARN_SITE, 'user', sources);
  return [...warnings, ...unmetNeeds];
}

/** Renders the config files whose sources lie beside the definition. A stack sees those only at a launch. */
async function checkLocalSources(file: string, definition: Definition): Promise<void> {
  await alone(definition, async (location) => {
    const local = location.store === 'hdfs' && localSource(file, location.path);
    if (!local) return none();
    try {
      return decodeText(await bytesOf(local), local);
    } catch (error) {
      // A refusal would count as something that the site lacks.
      throw new Error(messageOf(error), { cause: error });
    }
  });
}

async function examine(definition: Definition, options: CommonOptions): Promise<Findings> {
  const unexamined = async (error: unknown): Promise<Findings> => ({
    warnings: await alone(definition),
    unchecked: messageOf(error),
  });
  let api: Api;
  try {
    api = connect(options);
  } catch (error) {
    return unexamined(error);
  }
  return api.http
    .json<Findings>('POST', `${APPLICATIONS}/validate`, { json: definition })
    .catch((error: unknown) => {
      if (isRefusal(error, 'unavailable')) return unexamined(error);
      throw error;
    });
}

export function sayWarnings(warnings: FieldWarning[] = []): void {
  for (const { field, message } of warnings) say(`warning: ${field}: ${message}`);
}

export async function validate(file: string, options: CommonOptions): Promise<void> {
  const definition = await readDefinition(file);
  const { warnings: all, unchecked } = await examine(definition, options);
  // A launch would upload these.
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
