import type { VNode } from 'preact';
import type { RequestPage, RequestSelection } from '@reprise/replies';
import { get } from '../api/http';
import { Loaded } from '../resources/loaded';
import { useResource } from '../resources/use-resource';
import { withQueryChanges, currentLocation, replaceLocation } from '../routing/location';
import { Pager } from '../routing/pager';
import { ToggleGroup, Search } from '../ui/controls';
import { Card, EmptyState, Heading } from '../ui/layout';
import { useStore } from '../ui/store';
import { useDebounced } from '../ui/use-debounced';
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
  const { search: typed = '', only = '', before } = useStore(currentLocation).query;
  const search = useDebounced(typed.trim());
  const page = useResource(JSON.stringify([search, only, before]), ({ at, signal }) =>
    get<RequestPage>('/v1/requests', { search, only, before, as_of: at }, { signal }),
  );
  const emptyState =
    search || only || before ? (
      <EmptyState icon="search" title="No request matches">
        Each word must occur in a request’s name, image, command or UUID.
      </EmptyState>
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
          onChange={(text) => replaceLocation(withQueryChanges({ search: text, before: undefined }))}
        />
        <ToggleGroup<string>
          label="Show"
          options={SELECTIONS}
          value={only}
          onChange={(choice) => replaceLocation(withQueryChanges({ only: choice, before: undefined }))}
        />
      </div>
      <Card flush>
        <Loaded from={page}>
          {({ items, next }) => (
            <>
              {items.length ? <RequestTable items={items} /> : emptyState}
              <Pager before={before} next={next} />
            </>
          )}
        </Loaded>
      </Card>
    </>
  );
}
