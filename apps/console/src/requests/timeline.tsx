import type { VNode } from 'preact';
import type { LogEvent } from '@reprise/domain';
import { linkTo } from '../routing/location';
import { timeOfDay, dateAndTime, sentenceCase } from '../ui/format';
import { Card, type Tone } from '../ui/layout';
import type { RequestSnapshot } from './request-snapshot';

type Entry = [text: string, tone: Tone];

/** An event's label and tone. Undefined for bookkeeping events, which only the history page shows. */
function entryOf(event: LogEvent): Entry | undefined {
  switch (event.type) {
    case 'RequestCreated':
      return ['Created', 'neutral'];
    case 'RequestCommitted':
      return [`Committed at priority ${event.data.priority}`, 'neutral'];
    case 'RequestDeferred':
      return [`Committed at priority ${event.data.priority}, to wait`, 'waiting'];
    case 'RequestPlanned':
      return ['Its wait ended', 'neutral'];
    case 'RequestBlocked':
      return [event.data.by ? 'Blocked by another request' : 'An input could not be mounted', 'bad'];
    case 'RequestPrioritised':
      return [`Priority set to ${event.data.priority}`, 'neutral'];
    case 'RequestAssigned':
      return event.data.reused ? ['Given an existing container', 'reuse'] : undefined;
    case 'RequestLapsed':
      return [event.data.cause === 'expired' ? 'Expired' : 'Its parent ended', 'neutral'];
    case 'RequestFinalised':
      return [`Final: ${event.data.outcome}`, event.data.outcome === 'succeeded' ? 'good' : 'neutral'];
    case 'ContainerQueued':
      return ['Container queued', 'waiting'];
    case 'ContainerLocked':
      return ['Placed on a host', 'active'];
    case 'ContainerUnlocked':
      return [`Back in the queue: ${event.data.reason}`, 'waiting'];
    case 'ContainerStarted':
      return ['Started', 'active'];
    case 'ContainerCompleted':
      return [`Exited with ${event.data.exitCode}`, event.data.exitCode === 0 ? 'good' : 'bad'];
    case 'ContainerCancelled':
      return event.data.cause === 'stopped' ? ['Stopped', 'neutral'] : [`Ended: ${event.data.cause}`, 'bad'];
    case 'ContainerEvicted':
      return ['Told to make room for other work', 'waiting'];
    case 'ContainerDropped':
    case 'ContainerForgotten':
    case 'ContainerReclaimed':
    case 'RequestCancelled':
    case 'RequestEdited':
      return [sentenceCase(event.type), 'neutral'];
    default:
      return undefined;
  }
}

/** A request's events. Each time links to this page as it stood at that event. */
export function Timeline({ snapshot: { request, events } }: { snapshot: RequestSnapshot }): VNode {
  const object = [request.uuid, ...request.attempted_container_uuids].join(',');
  return (
    <Card title="Timeline" actions={<a href={linkTo(['history'], { object })}>All events</a>}>
      <ol class="timeline">
        {events.map((event) => {
          const [text, tone] = entryOf(event) ?? [];
          return (
            text && (
              <li key={event.position} class={tone}>
                <span>{text}</span>
                <a
                  href={linkTo(['requests', request.uuid], { at: event.position })}
                  title={`See it as it stood on ${dateAndTime(event.time)}`}
                >
                  {timeOfDay(event.time)}
                </a>
              </li>
            )
          );
        })}
      </ol>
    </Card>
  );
}
