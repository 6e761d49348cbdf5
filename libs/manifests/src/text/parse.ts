import { describeLimit, invalid, joinPath, type Limit } from '@reprise/domain';
import { FileTree, sliceSegments, type Segment } from './file-tree';
import { isLocator, sizeOfBlock } from './locators';

const MAX_PATH = 4096;
/**
 * A short manifest can describe a vast tree: each file may span all the blocks of its line, and each path implies
 * all the folders above it. So what it describes is limited too.
 */
const MAX_ENTRIES: Limit = { most: 5_000_000, unit: 'files, folders and block ranges' };
const MAX_PATH_CHARACTERS: Limit = { most: 500_000_000, unit: 'characters in all its paths' };
const UTF8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Reads a manifest. A malformed one is refused with its line and the cause. */
export function parseManifest(manifest: string, field = 'manifest_text'): FileTree {
  const steps = parseManifestInSteps(manifest, field);
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Like `parseManifest`, but it yields now and then, for a server that must not block on a large manifest. */
export function* parseManifestInSteps(manifest: string, field = 'manifest_text'): Generator<void, FileTree> {
  const tree = new FileTree();
  for (let start = 0, number = 1; start < manifest.length; number++) {
    const end = manifest.indexOf('\n', start);
    if (end < 0) throw invalid(field, `line ${number} does not end with a newline`);
    try {
      yield* readLine(manifest.slice(start, end), tree);
    } catch (error) {
      throw invalid(field, `line ${number}: ${(error as Error).message}`);
    }
    start = end + 1;
  }
  return tree;
}

function* tokensOf(line: string): Generator<string, undefined> {
  for (let start = 0; start <= line.length;) {
    const space = line.indexOf(' ', start);
    const end = space < 0 ? line.length : space;
    yield line.slice(start, end);
    start = end + 1;
  }
}

function checkSize({ entries, pathCharacters }: FileTree): void {
  const passed =
    entries > MAX_ENTRIES.most
      ? MAX_ENTRIES
      : pathCharacters > MAX_PATH_CHARACTERS.most && MAX_PATH_CHARACTERS;
  if (passed) throw new Error(`the manifest describes more than ${describeLimit(passed)}`);
}

function* readLine(line: string, tree: FileTree): Generator<void, void> {
  // eslint-disable-next-line no-control-regex
  if (/[\x00-\x1f]/.test(line))
    throw new Error('has a control character, such as a tab or a carriage return, that is not escaped');
  const tokens = tokensOf(line);
  const name = tokens.next().value ?? '';
  const stream = unescape(name);
  if (stream !== '.' && !stream.startsWith('./'))
    throw new Error(`the folder name ${quoted(name)} does not start with "."`);
  const folder = stream === '.' ? '' : checked(stream.slice(2));

  const blocks = new Blocks();
  let token = tokens.next().value;
  if (!isLocator(token ?? '')) throw new Error(`expected a block locator, but found ${quoted(token ?? '')}`);
  for (; token !== undefined && isLocator(token); token = tokens.next().value) {
    blocks.add(token);
    yield;
  }
  if (token === undefined) throw new Error('names no file');

  for (; token !== undefined; token = tokens.next().value) {
    const [, offset, length, escaped] = /^(\d{1,15}):(\d{1,15}):(.+)$/s.exec(token) ?? [];
    if (escaped === undefined) throw new Error(`expected offset:length:name, but found ${quoted(token)}`);
    if (Number(offset) + Number(length) > blocks.size)
      throw new Error(`${quoted(token)} reaches past the end of the line's blocks`);
    const file = unescape(escaped);
    if (length === '0' && (file === '.' || file.endsWith('/.'))) {
      tree.addFolder(file === '.' ? folder : checked(joinPath(folder, checked(file.slice(0, -2)))));
    } else {
      tree.append(checked(joinPath(folder, checked(file))), blocks.slice(Number(offset), Number(length)));
    }
    checkSize(tree);
    yield;
  }
}

/** A line's blocks, as one run of bytes. */
class Blocks {
  private readonly segments: Segment[] = [];
  private readonly starts: number[] = [];
  size = 0;

  add(locator: string): void {
    const length = sizeOfBlock(locator);
    // An empty block holds no part of any file, and each file that spans it would still have to pass over it.
    if (length === 0) return;
    this.segments.push({ locator, offset: 0, length });
    this.starts.push(this.size);
    this.size += length;
  }

  slice(offset: number, length: number): Segment[] {
    const first = this.indexAt(offset);
    const span = this.segments.slice(first, this.indexAt(offset + length) + 1);
    return sliceSegments(span, offset - (this.starts[first] ?? 0), length);
  }

  private indexAt(offset: number): number {
    let [low, high] = [0, this.starts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      if ((this.starts[middle] as number) <= offset) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

const quoted = (token: string): string =>
  JSON.stringify(token.length > 80 ? `${token.slice(0, 80)}…` : token);

function checked(path: string): string {
  if (path.length > MAX_PATH)
    throw new Error(`the path ${quoted(path)} is longer than ${MAX_PATH} characters`);
  if (path.includes('\0') || path.split('/').some((part) => part === '' || part === '.' || part === '..')) {
    throw new Error(`the path ${quoted(path)} has a NUL, or a part that is empty, "." or ".."`);
  }
  return path;
}

function unescape(token: string): string {
  if (!token.includes('\\')) return token;
  // An escaped character takes at most twelve.
  if (token.length > 12 * MAX_PATH)
    throw new Error(`the path ${quoted(token)} is longer than ${MAX_PATH} characters`);
  const bytes = Buffer.from(token)
    .toString('latin1')
    .replace(/\\([0-3][0-7]{2}|\\)?/g, (_, code?: string) => {
      if (code === undefined) throw new Error(`${quoted(token)} has a backslash with no octal code after it`);
      return code === '\\' ? code : String.fromCharCode(parseInt(code, 8));
    });
  try {
    return UTF8.decode(Buffer.from(bytes, 'latin1'));
  } catch {
    throw new Error(`${quoted(token)} is not UTF-8`);
  }
}
