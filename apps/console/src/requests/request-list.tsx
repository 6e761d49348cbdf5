import type { VNode } from 'preact';
import type { RequestPage, RequestSelection } from '@reprise/contracts';
import { get } from '../api/http';
import { useResource } from '../api/use-resource';
import { Choice, Search } from '../kit/controls';
import { Pager } from '../kit/pager';
import { useStore } from '../kit/store';
import { Card, Empty, Heading, Loaded } from '../kit/surfaces';
import { useSettled } from '../kit/use-settled';
import { amended, place, replace } from '../shell/place';
import { NoRequests, RequestTable } from './request-table';

const SELECTIONS: [RequestSelection | '', string][] = [
  ['', 'All'],
  ['active', 'Active'],
  ['succeeded', 'Succeeded'],
  ['failed', 'Failed'],
  ['cancelled', 'Cancelled'],
  ['reused', 'Reused'],
];

export function RequestList(): VNode {
  const { search: typed = '', only = '', before } = useStore(place).query;
  const search = useSettled(typed.trim());
  const page = useResource(JSON.stringify([search, only, before]), ({ at, signal }) =>
    get<RequestPage>('/v1/requests', { search, only, before, as_of: at }, { signal }),
  );
  const nothing =
    search || only || before ? (
      <Empty icon="search" title="No request matches">
        Each word must occur in a request’s name, image, command or UUID.
      </Empty>
    ) : (
      <NoRequests />
    );
  return (
    <>
      <Heading title="Requests" />
      <div class="row">
        <Search
          label="Search name, image, command, UUID"
          value={typed}
          onChange={(text) => replace(amended({ search: text, before: undefined }))}
        />
        <Choice<string>
          label="Show"
          options={SELECTIONS}
          value={only}
          onChange={(choice) => replace(amended({ only: choice, before: undefined }))}
        />
      </div>
      <Card flush>
        <Loaded from={page}>
          {({ items, next }) => (
            <>
              {items.length ? <RequestTable items={items} /> : nothing}
              <Pager before={before} next={next} />
            </>
          )}
        </Loaded>
      </Card>
    </>
  );
}
