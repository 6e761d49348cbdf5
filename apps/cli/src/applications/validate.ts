import type { Api } from '@reprise/client';
import { isRefusal, Refusal } from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import { DEFAULT_YARN_SITE, translateYarnfile, type Remark } from '@reprise/yarn';
import { DEFAULT_ZOE_SITE, translateZapp } from '@reprise/zapp';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { counted, print, printable, printJson, say } from '../terminal/output';
import { localSource, readDefinition, sourcesIn, type Definition } from './definition';
import { APPLICATIONS } from './records';

interface Findings {
  warnings: Remark[];
  /** Why the site was not checked. */
  unchecked?: string;
}

/** The same translation as the gateway's, with the default settings and nothing to fetch from. */
async function alone({ format, document }: Definition, unchecked: string): Promise<Findings> {
  const none = (): Promise<never> => Promise.reject(new Refusal('not-found', 'there is no stack to ask'));
  const { warnings, lacks } =
    format === 'zapp'
      ? translateZapp(document, DEFAULT_ZOE_SITE)
      : await translateYarnfile(document, DEFAULT_YARN_SITE, 'user', {
          service: none,
          text: none,
          bytes: none,
          stored: none,
        });
  return { warnings: [...warnings, ...lacks], unchecked };
}

async function examine(definition: Definition, options: CommonOptions): Promise<Findings> {
  let api: Api;
  try {
    api = connect(options);
  } catch (error) {
    return alone(definition, messageOf(error));
  }
  return api.http
    .json<Findings>('POST', `${APPLICATIONS}/validate`, { json: definition })
    .catch((error: unknown) => {
      if (isRefusal(error, 'unavailable')) return alone(definition, error.message);
      throw error;
    });
}

export function sayWarnings(warnings: Remark[] = []): void {
  for (const { field, message } of warnings) say(`warning: ${field}: ${message}`);
}

export async function validate(file: string, options: CommonOptions): Promise<void> {
  const definition = await readDefinition(file);
  const { warnings: all, unchecked } = await examine(definition, options);
  // A launch would upload these.
  const local = sourcesIn(definition)
    .map(([holder, key]) => holder[key])
    .filter((source) => localSource(file, source));
  const warnings = all.filter(({ source }) => !local.includes(source));

  if (options.json)
    return printJson({ valid: true, format: definition.format, site_checked: !unchecked, warnings });
  sayWarnings(warnings);
  if (unchecked) say(`could not check the site for images, capacity or files. ${unchecked}`);
  const remarks = warnings.length > 0 ? `, with ${counted(warnings.length, 'warning')}` : '';
  print(`${printable(file)} is a valid ${definition.format === 'yarn' ? 'Yarnfile' : 'ZApp'}${remarks}.`);
}
