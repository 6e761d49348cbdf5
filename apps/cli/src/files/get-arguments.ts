import fs from 'node:fs';
import { isFullId } from '../ids/resolve';

export interface GetArguments {
  ids: string[];
  destination: string;
}

const startsWithFullId = (text: string): boolean => isFullId(text.split('/')[0] ?? '');

const looksLikePath = (text: string): boolean =>
  /^(-?$|\.{0,2}\/|\.{1,2}$)|\/$/.test(text) || fs.existsSync(text);

/**
 * As with `cp`, the last of several arguments is the destination, unless `--output` gives that or the argument is a
 * UUID or a hash. `isId` says whether some text is a name or a prefix: such a destination is refused.
 */
export async function readGetArguments(
  args: string[],
  output: string | undefined,
  isId: (text: string) => Promise<boolean>,
): Promise<GetArguments> {
  if (output !== undefined || args.length === 1) return { ids: args, destination: output ?? '.' };
  const [ids, last = ''] = [args.slice(0, -1), args.at(-1)];
  const split = { ids, destination: last };
  // `get ID ID` saves into a folder that is named after the id.
  if (looksLikePath(last) || ids.some((id) => `${id}/`.startsWith(`${last}/`))) return split;
  if (startsWithFullId(last)) return { ids: args, destination: '.' };
  // Scripts rely on `get UUID DIR`, whatever names the requests have.
  if ((ids.length === 1 && ids.every(startsWithFullId)) || !(await isId(last))) return split;
  throw new Error(
    `${last} could be an id or the destination. For an id, add "--output DIR". For a folder, write ./${last}.`,
  );
}
