import { names } from '@reprise/arvados';
import { clusterOf, KINDS, timestampOf, type Kind } from '@reprise/domain';
import { audienceKey, LIST_OPTIONS, ListRows } from '@reprise/read-models';
import { idMatches, type IdMatch, type IdMatches } from '@reprise/replies';
import { filledText, flag, listOf, oneOf, parseWithin, preprocessed } from '@reprise/schema';
import { Route, Routes, type Call } from '../http/route';
import { uuidPrefix } from './uuid-prefix';

const MAX_PER_KIND = 10;

/** The kinds that users name for themselves. The list rows of each have an index of names. */
const NAMED_KINDS: string[] = ['request', 'collection', 'application', 'batch'];

const QUERY = {
  id: filledText.describe(
    "The name of one of the caller's own objects, or the start of a UUID or of its last part.",
  ),
  kinds: preprocessed((value, context) => parseWithin(context, names, value), listOf(oneOf(...KINDS)))
    .optional()
    .describe('The kinds of object to look among. By default, all.'),
  unfinished: flag.optional().describe('Of the requests with this name, only those that are not Final.'),
  include_trash: flag.optional().describe('Also collections that are in the trash.'),
};

type IdCall = Call<typeof QUERY>;

interface MatchRow {
  _id: string;
  name?: string | null;
  audience: string[];
  created_at: string;
}

@Routes('v1/ids', { section: 'Requests' })
export class IdsController {
  constructor(private readonly listRows: ListRows) {}

  @Route('GET', '', {
    summary: 'Find the objects that a name or the start of a UUID can mean.',
    query: QUERY,
    reply: idMatches,
  })
  find(call: IdCall): Promise<IdMatches> {
    return call.read('list', async () => {
      const kinds = [...new Set(call.query.kinds ?? KINDS)];
      const named = await Promise.all(kinds.map((kind) => this.withName(call, kind)));
      if (named.some((matches) => matches.length > 0)) return replyOf('name', named);
      return replyOf('prefix', await Promise.all(kinds.map((kind) => this.withPrefix(call, kind))));
    });
  }

  /** Any user can take any name, so a name never means another user's object, even to an administrator. */
  private async withName(call: IdCall, kind: Kind): Promise<IdMatch[]> {
    if (!NAMED_KINDS.includes(kind)) return [];
    const { id, unfinished } = call.query;
    const state = unfinished && kind === 'request' && { state: { $in: ['Uncommitted', 'Committed'] } };
    return this.matches(call, kind, { audience: call.caller.user, name: id, ...state }, { created_at: -1 });
  }

  private async withPrefix(call: IdCall, kind: Kind): Promise<IdMatch[]> {
    const prefix = uuidPrefix(call.query.id, clusterOf(call.caller.user), kind);
    if (!prefix) return [];
    // "~" sorts after every character of a UUID.
    const range = { $gte: prefix, $lt: `${prefix}~` };
    return this.matches(call, kind, { audience: audienceKey(call.caller), _id: range });
  }

  private async matches(
    { caller, position, query }: IdCall,
    kind: Kind,
    condition: object,
    sort?: { created_at: -1 },
  ): Promise<IdMatch[]> {
    const kept = kind === 'collection' && {
      [query.include_trash ? 'gone' : 'trashed']: { $gt: timestampOf(Date.now()) },
    };
    const rows = (await this.listRows.at(position)).rows(kind).find<MatchRow>(
      { ...condition, ...kept },
      {
        ...LIST_OPTIONS,
        sort,
        limit: MAX_PER_KIND + 1,
        projection: { name: 1, audience: 1, created_at: 1 },
      },
    );
    return (await rows.toArray()).map((row) => ({
      uuid: row._id,
      name: row.name ?? null,
      own: row.audience.includes(caller.user),
      created_at: row.created_at,
    }));
  }
}

const replyOf = (by: IdMatches['by'], matchesByKind: IdMatch[][]): IdMatches => ({
  by,
  items: matchesByKind.flatMap((matches) => matches.slice(0, MAX_PER_KIND)),
  more: matchesByKind.some((matches) => matches.length > MAX_PER_KIND),
});
