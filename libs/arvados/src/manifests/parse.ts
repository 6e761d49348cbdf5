import { invalid, joinPath } from '@reprise/domain';
import { FileTree, sliceSegments, type Segment } from './file-tree';
import { isLocator, sizeOfBlock } from './locators';

const MAX_PATH = 4096;
const UTF8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Reads a manifest. A malformed one is refused with its line and the cause. */
export function parseManifest(manifest: string, field = 'manifest_text'): FileTree {
  const tree = new FileTree();
  const lines = manifest.split('\n');
  if (lines.pop() !== '') throw invalid(field, `line ${lines.length + 1} does not end with a newline`);
  lines.forEach((line, index) => {
    try {
      readLine(line, tree);
    } catch (error) {
      throw invalid(field, `line ${index + 1}: ${(error as Error).message}`);
    }
  });
  return tree;
}

function readLine(line: string, tree: FileTree): void {
  // eslint-disable-next-line no-control-regex
  if (/[\x00-\x1f]/.test(line))
    throw new Error('has a control character, such as a tab or a carriage return, that is not escaped');
  const [name = '', ...tokens] = line.split(' ');
  const stream = unescape(name);
  if (stream !== '.' && !stream.startsWith('./'))
    throw new Error(`the folder name ${quoted(name)} does not start with "."`);
  const folder = stream === '.' ? '' : checked(stream.slice(2));

  const count = tokens.findIndex((token) => !isLocator(token));
  if (count === 0 || tokens.length === 0)
    throw new Error(`expected a block locator, but found ${quoted(tokens[0] ?? '')}`);
  if (count < 0) throw new Error('names no file');
  const blocks = new Blocks(tokens.slice(0, count));

  for (const token of tokens.slice(count)) {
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
  }
}

/** A line's blocks, as one run of bytes. */
class Blocks {
  private readonly segments: Segment[];
  private readonly starts: number[] = [];
  readonly size: number;

  constructor(locators: string[]) {
    this.segments = locators.map((locator) => ({ locator, offset: 0, length: sizeOfBlock(locator) }));
    this.size = this.segments.reduce((start, { length }) => (this.starts.push(start), start + length), 0);
  }

  slice(offset: number, length: number): Segment[] {
    const first = this.indexAt(offset);
    const span = this.segments.slice(first, this.indexAt(offset + length) + 1);
    return sliceSegments(span, offset - (this.starts[first] as number), length);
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
