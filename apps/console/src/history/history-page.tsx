import './history.css';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LatestEvents } from '@reprise/contracts';
import { errorOf, get } from '../api/http';
import { useResource } from '../api/use-resource';
import { Button, Search, submitting } from '../kit/controls';
import { inWords } from '../kit/format';
import { Pager } from '../kit/pager';
import { useStore } from '../kit/store';
import { Card, Empty, Heading, Loaded } from '../kit/surfaces';
import { useSettled } from '../kit/use-settled';
import { useOpenApi } from '../reference/openapi';
import { announce } from '../shell/notices';
import { amended, place, replace } from '../shell/place';
import { travelToTime } from '../time/position';
import { EventRow } from './event-row';
import { isUuid } from './object-link';

const PAGE = 50;

function TypeFilter({ value }: { value: string }): VNode {
  const parameters = useOpenApi().data?.paths['/v1/events']?.get?.parameters;
  const types = parameters?.find(({ name }) => name === 'type')?.schema.items?.enum ?? [];
  return (
    <select
      aria-label="Type of event"
      value={value}
      onChange={(event) => replace(amended({ type: event.currentTarget.value, before: undefined }))}
    >
      <option value="">Every type of event</option>
      {types.map((type) => (
        <option key={type} value={type}>
          {inWords(type)}
        </option>
      ))}
    </select>
  );
}

function GoToTime(): VNode {
  const [time, setTime] = useState('');
  const go = (): void =>
    void travelToTime(new Date(time)).catch((error: unknown) => announce(errorOf(error).message, 'failure'));
  return (
    <form class="row" onSubmit={submitting(go)}>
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
  const { type = '', object: typed = '', before } = useStore(place).query;
  const object = useSettled(typed.replace(/\s/g, ''));
  const isReadable = object === '' || object.split(',').every(isUuid);
  const page = useResource(JSON.stringify([type, object, before]), async ({ at, signal }) => {
    if (!isReadable) return [];
    const until = Math.min(at ?? Infinity, Number(before) > 0 ? Number(before) - 1 : Infinity);
    const query = { type, object, limit: PAGE + 1, until: until === Infinity ? undefined : until };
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
          onChange={(text) => replace(amended({ object: text, before: undefined }))}
        />
        <TypeFilter value={type} />
      </div>
      <Card flush>
        <Loaded from={page}>
          {(events) => (
            <>
              {events.length === 0 && (
                <Empty
                  icon="history"
                  title={type || object ? 'No event matches' : 'Nothing has happened yet'}
                >
                  {!isReadable && 'Give a whole UUID, or several with commas between them.'}
                </Empty>
              )}
              <ol class="divided">
                {events.slice(0, PAGE).map((event) => (
                  <EventRow key={event.position} event={event} />
                ))}
              </ol>
              <Pager
                before={before}
                next={events.length > PAGE ? String(events[PAGE - 1]?.position) : null}
              />
            </>
          )}
        </Loaded>
      </Card>
    </>
  );
}
