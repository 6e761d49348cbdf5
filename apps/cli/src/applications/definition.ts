import fs from 'node:fs';
import path from 'node:path';
import { parseDocument, type ParseOptions } from '@reprise/documents';
import { isObject } from '@reprise/domain';
import { json, parse } from '@reprise/schema';
import { readInput, labelOf } from '../files/read-input';

/** A Yarnfile or a ZApp, in the form that the gateway accepts. */
export interface Definition {
  format: 'yarn' | 'zapp';
  document: Record<string, unknown>;
}

export async function readDefinition(file: string): Promise<Definition> {
  const [bytes, label] = [await readInput(file), labelOf(file)];
  const read = async (reading?: ParseOptions): Promise<Definition['document']> => {
    const document = parse(json, await parseDocument(bytes, label, reading), label);
    return isObject(document) ? document : {};
  };
  const document = await read();
  if ('components' in document) return { format: 'yarn', document: await read({ numbersAsWritten: true }) };
  if ('services' in document || 'will_end' in document) return { format: 'zapp', document };
  throw new Error(
    `${label} is neither a Yarnfile, which has "components", nor a ZApp, which has "services".`,
  );
}

/**
 * The file that a relative source names in the Yarnfile's own folder, if there is one. A symlink out of the
 * folder is not followed, so that someone else's Yarnfile cannot upload the user's other files.
 */
export function localSource(file: string, source: unknown): string | undefined {
  if (typeof source !== 'string' || file === '-' || path.isAbsolute(source)) return undefined;
  try {
    const folder = fs.realpathSync(path.dirname(file));
    const named = path.join(folder, source);
    const isInside = fs.realpathSync(named).startsWith(path.join(folder, path.sep));
    return isInside && fs.statSync(named).isFile() ? named : undefined;
  } catch {
    return undefined;
  }
}

/** The members of a Yarnfile that name a file to fetch, as an object and one of its keys. */
export function sourcesIn({
  format,
  document,
}: Definition): [holder: Record<string, unknown>, key: string][] {
  if (format !== 'yarn') return [];
  const objects = (value: unknown): Record<string, unknown>[] => [value].flat().filter(isObject);
  return [document, ...objects(document.components)].flatMap(({ artifact, configuration }) => [
    ...objects(artifact)
      .filter(({ type, uri }) => typeof type === 'string' && type.toUpperCase() === 'TARBALL' && !uri)
      .map((holder): [typeof holder, string] => [holder, 'id']),
    ...objects(configuration)
      .flatMap(({ files }) => objects(files))
      .map((holder): [typeof holder, string] => [holder, 'src_file']),
  ]);
}
