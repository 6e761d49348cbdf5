import type { Container, Request, State } from '@reprise/domain';
import { Batcher } from '@reprise/platform';
import { LIST_OPTIONS, stateOf, type ListRows } from '@reprise/read-models';

/** How each kind of object is searched: by a column that has an index, among the rows that meet a condition. */
const SEARCHES = {
  container: { column: 'fingerprint', among: {} },
  request: { column: 'name', among: { container_uuid: { $ne: null } } },
};

type Searched = keyof typeof SEARCHES;

/** Finds one user's latest containers and requests in the lists. */
export class EarlierWork {
  /** Most searches for new work find nothing, and those that are made together learn that from one query. */
  private readonly mayExist = new Batcher<string, boolean>(async (values, kind) => {
    const { column } = SEARCHES[kind as Searched];
    const rows = (await this.listRows.at(this.position)).rows(kind as Searched);
    const condition = { audience: this.user, [column]: { $in: values } };
    return (await rows.findOne(condition, { ...LIST_OPTIONS, projection: { _id: 1 } })) !== null;
  });

  /** @param position The lists have to hold all that was recorded up to here. */
  constructor(
    private readonly listRows: ListRows,
    private readonly user: string,
    private readonly position: number,
  ) {}

  containerWith(fingerprint: string): Promise<Container | undefined> {
    return this.latest('container', fingerprint);
  }

  /** Passes over requests that never had a container. */
  requestNamed(name: string): Promise<Request | undefined> {
    return this.latest('request', name);
  }

  private async latest<S extends State>(kind: Searched, value: string): Promise<S | undefined> {
    if (!(await this.mayExist.add(kind, value))) return undefined;
    const { column, among } = SEARCHES[kind];
    const rows = (await this.listRows.at(this.position)).rows(kind);
    const options = { ...LIST_OPTIONS, sort: { created_at: -1 }, projection: { data: 1 } } as const;
    const row = await rows.findOne({ audience: this.user, [column]: value, ...among }, options);
    return row ? stateOf<S>(row) : undefined;
  }
}
