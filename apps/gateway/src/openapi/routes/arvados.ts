import { RESOURCES } from '@reprise/arvados';
import { BYTES, JSON_TEXT, TEXT, type Descriptions, type Names } from '../operation';

/** From the table that the discovery document is made of. */
function methodsOf(name: string): Descriptions {
  const { schema, path: folder = name, methods } = RESOURCES[name] as (typeof RESOURCES)[string];
  const noun = schema.replace(/(?<=.)[A-Z]/g, ' $&').toLowerCase();
  const descriptions: Descriptions = {};
  for (const { verb, path, description, query = {}, body, page } of Object.values(methods)) {
    const summary = description
      .replace(/ a record\./, ` ${noun.startsWith('a') ? 'an' : 'a'} record.`)
      .replace(/ (record|records)\.$/, (_, word: string) => ` ${noun}${word.slice('record'.length)}.`);
    const isRecord = !path.endsWith('/auth') && !path.endsWith('/secret_mounts');
    const details = {
      query: Object.keys(query) as Names,
      body: body ? schema : undefined,
      gives: isRecord ? `${schema}${page ? 'List' : ''}` : JSON_TEXT,
    };
    for (const method of verb === 'PUT' ? ['PUT', 'PATCH'] : [verb])
      descriptions[`${method} /arvados/v1/${folder}${path}`] = [summary, details];
  }
  return descriptions;
}

/** Each resource is a section of the document. Not all of them take PATCH. */
export const ARVADOS_RESOURCES: Record<string, Descriptions> = Object.fromEntries(
  ['repositories'].map((name) => [`Arvados: ${name.replaceAll('_', ' ')}`, methodsOf(name)]),
);

const LOG = '/arvados/v1/container_requests/{uuid}/log';

export const ARVADOS_PROTOCOLS: Descriptions = {
  'PUT /{locator}': [
    'Store a block under its MD5, and get its signed locator.',
    { body: BYTES, gives: TEXT },
  ],
  'GET /{locator}': ['Read a block by its signed locator. It honours Range.', { gives: BYTES }],
  [`GET ${LOG}/{container}/{file}`]: ["Read an attempt's log file. It honours Range.", { gives: TEXT }],
};
