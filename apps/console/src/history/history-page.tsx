import './history.css';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LatestEvents } from '@reprise/history';
import { errorOf, get } from '../api/http';
import { useOpenApi } from '../reference/openapi';
import { Loaded } from '../resources/loaded';
import { useResource } from '../resources/use-resource';
import { withQueryChanges, currentLocation, replaceLocation } from '../routing/location';
import { Pager } from '../routing/pager';
import { goToTime } from '../time/position';
import { Button, Search, submitHandler } from '../ui/controls';
import { sentenceCase } from '../ui/format';
import { Card, EmptyState, Heading } from '../ui/layout';
import { notify } from '../ui/notifications';
import { useStore } from '../ui/store';
import { useDebounced } from '../ui/use-debounced';
import { EventRow } from './event-row';
import { isUuid } from './object-link';

const PAGE_SIZE = 50;

function TypeFilter({ value }: { value: string }): VNode {
  const parameters = useOpenApi().data?.paths['/v1/events']?.get?.parameters;
  const types = parameters?.find(({ name }) => name === 'type')?.schema.items?.enum ?? [];
  return (
    <select
      aria-label="Type of event"
      value={value}
      onChange={(event) =>
        replaceLocation(withQueryChanges({ type: event.currentTarget.value, before: undefined }))
      }
    >
      <option value="">Every type of event</option>
      {types.map((type) => (
        <option key={type} value={type}>
          {sentenceCase(type)}
        </option>
      ))}
    </select>
  );
}

function GoToTime(): VNode {
  const [time, setTime] = useState('');
  const go = (): void =>
    void goToTime(new Date(time)).catch((error: unknown) => notify(errorOf(error).message, 'failure'));
  return (
    <form class="row" onSubmit={submitHandler(go)}>
      <input
        type="datetime-local"
        step={1}
        required
        aria-label="A time to go to"
        onInput={(event) => setTime(event.currentTarget.value)}
      />
      <Button submit icon="history">
        Go to time
      </Button>
    </form>
  );
}

export function HistoryPage(): VNode {
  const { type = '', object: typed = '', before } = useStore(currentLocation).query;
  const object = useDebounced(typed.replace(/\s/g, ''));
  const isValidFilter = object === '' || object.split(',').every(isUuid);
  const page = useResource(JSON.stringify([type, object, before]), async ({ at, signal }) => {
    if (!isValidFilter) return [];
    const until = Math.min(at ?? Infinity, Number(before) > 0 ? Number(before) - 1 : Infinity);
    const query = { type, object, limit: PAGE_SIZE + 1, until: until === Infinity ? undefined : until };
    return (await get<LatestEvents>('/v1/events/latest', query, { signal })).items;
  });
  return (
    <>
      <Heading
        title="History"
        about="Every decision, the newest first. The slider moves every page to any of them."
      >
        <GoToTime />
      </Heading>
      <div class="row">
        <Search
          label="Filter by an object’s UUID"
          value={typed}
          onChange={(text) => replaceLocation(withQueryChanges({ object: text, before: undefined }))}
        />
        <TypeFilter value={type} />
      </div>
      <Card flush>
        <Loaded from={page}>
          {(events) => (
            <>
              {events.length === 0 && (
                <EmptyState
                  icon="history"
                  title={type || object ? 'No event matches' : 'Nothing has happened yet'}
                >
                  {!isValidFilter && 'Give a whole UUID, or several with commas between them.'}
                </EmptyState>
              )}
              <ol class="divided">
                {events.slice(0, PAGE_SIZE).map((event) => (
                  <EventRow key={event.position} event={event} />
                ))}
              </ol>
              <Pager
                before={before}
                next={events.length > PAGE_SIZE ? String(events[PAGE_SIZE - 1]?.position) : null}
              />
            </>
          )}
        </Loaded>
      </Card>
    </>
  );
}
