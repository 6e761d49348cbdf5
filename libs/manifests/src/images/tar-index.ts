const BLOCK = 512;
const MAX_ENTRIES = 5000;
const MAX_EXTENSION_BYTES = 2 ** 16;
const MAX_LINKS = 8;

export interface Span {
  offset: number;
  length: number;
}

export type ReadSpan = (span: Span) => Promise<Buffer>;

/** The archive's bytes are at fault, and not the storage that they are read from. */
export class BadArchive extends Error {}

const textOf = (bytes: Buffer): string => bytes.toString().replace(/\0.*/s, '');

/** Octal, or binary where the first bit is set. */
const numberOf = (bytes: Buffer): number =>
  (bytes[0] ?? 0) & 0x80
    ? bytes.subarray(1).reduce((sum, byte) => sum * 256 + byte, 0)
    : parseInt(textOf(bytes), 8);

/** A header's checksum counts the checksum field as spaces. */
const checksumOf = (header: Buffer): number =>
  header.reduce((sum, byte, at) => sum + (at >= 148 && at < 156 ? 32 : byte), 0);

function normalized(path: string): string {
  const parts: string[] = [];
  for (const part of path.split('/')) {
    if (part === '..') parts.pop();
    else if (part !== '' && part !== '.') parts.push(part);
  }
  return parts.join('/');
}

/** What an extension entry says about the entry after it. */
function extensionOf(type: string, body: Buffer): Record<string, string | undefined> {
  if (type !== 'x') return { [type === 'L' ? 'path' : 'linkpath']: textOf(body) };
  const records = body.toString().matchAll(/^\d+ (path|linkpath|size)=(.*)$/gm);
  return Object.fromEntries(Array.from(records, ([, key = '', value]) => [key, value]));
}

/**
 * Where each file of a tar archive lies. Only the headers are read, so the cost does not grow with the
 * files' size, as it would with a streaming reader.
 */
export async function indexTar(size: number, read: ReadSpan): Promise<(name: string) => Span | undefined> {
  const entries = new Map<string, Span | string>();
  let extension: ReturnType<typeof extensionOf> = {};
  for (let at = 0, count = 0; at < size; count++) {
    if (count > MAX_ENTRIES) throw new BadArchive(`it has more than the limit of ${MAX_ENTRIES} entries`);
    const header = await read({ offset: at, length: Math.min(BLOCK, size - at) });
    if (header.every((byte) => byte === 0)) break;
    const field = (offset: number, length: number): Buffer => header.subarray(offset, offset + length);
    if (header.length < BLOCK || numberOf(field(148, 8)) !== checksumOf(header))
      throw new BadArchive(
        at === 0 ? 'it is not an uncompressed tar archive' : `it is damaged at byte ${at}`,
      );
    const span = { offset: at + BLOCK, length: Number(extension.size ?? numberOf(field(124, 12))) };
    if (!Number.isSafeInteger(span.length) || span.length < 0 || span.offset + span.length > size)
      throw new BadArchive('it is cut short');
    at = span.offset + Math.ceil(span.length / BLOCK) * BLOCK;

    const type = textOf(field(156, 1)) || '0';
    if ('xLK'.includes(type)) {
      if (span.length > MAX_EXTENSION_BYTES) throw new BadArchive('it has a header that is too large');
      extension = { ...extension, ...extensionOf(type, await read(span)) };
      continue;
    }
    const prefix = textOf(field(257, 6)) === 'ustar' ? textOf(field(345, 155)) : '';
    const name = normalized(extension.path ?? `${prefix}/${textOf(field(0, 100))}`);
    const link = extension.linkpath ?? textOf(field(157, 100));
    if (type === '0') entries.set(name, span);
    if (type === '1') entries.set(name, normalized(link));
    if (type === '2') entries.set(name, normalized(`${name}/../${link}`));
    extension = {};
  }

  return (name) => {
    let found = entries.get(normalized(name));
    for (let links = 0; typeof found === 'string'; links++)
      found = links < MAX_LINKS ? entries.get(found) : undefined;
    return found;
  };
}
