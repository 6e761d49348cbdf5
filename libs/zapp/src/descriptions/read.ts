import { invalid, isObject, type JsonObject } from '@reprise/domain';
import { expected, parse } from '@reprise/schema';
import { invertedRanges } from './resources';
import { FORMAT_VERSION, zappDescription, type Zapp } from './zapp';

export type Warn = (field: string, message: string) => void;

export function readZapp(document: unknown, warn: Warn): Zapp {
  if (!isObject(document)) throw invalid('application', expected('an object', document));
  // The version is checked first, because it says how to read the rest.
  const { version } = document;
  if (version === undefined) throw invalid('version', `is required, and must be ${FORMAT_VERSION}`);
  if (Number(version) !== FORMAT_VERSION)
    throw invalid(
      'version',
      expected(`${FORMAT_VERSION}, the only version of the ZApp format that is read`, version),
    );

  const zapp = parse(zappDescription, document);
  for (const [index, { resources }] of (document.services as { resources: JsonObject }[]).entries()) {
    const field = `services[${index}]`;
    for (const [name, min] of invertedRanges(resources))
      warn(`${field}.resources.${name}.max`, `is below min, so ${min} is used for both`);
    if ((zapp.services[index]?.replicas ?? 1) !== 1)
      warn(`${field}.replicas`, 'is ignored, as in Zoe; set total_count');
  }
  return zapp;
}
