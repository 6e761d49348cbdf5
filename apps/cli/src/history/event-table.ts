import type { LogEvent } from '@reprise/domain';
import { truncate } from '../terminal/format';

/** A one-line summary of an event's data. `--json` prints all of the data. */
function summaryOf(event: LogEvent): string {
  switch (event.type) {
    case 'RequestCreated':
      return `by ${event.actor}`;
    case 'RequestCommitted':
      return `priority ${event.data.priority}`;
    case 'RequestDeferred':
      return `priority ${event.data.priority}, waits for ${event.data.wait.awaited ?? 'its time'}`;
    case 'RequestPlanned':
      return `fingerprint ${event.data.plan.fingerprints[0].slice(0, 14)}`;
    case 'RequestBlocked':
      return event.data.reason;
    case 'RequestAssigned':
      return `${event.data.reused ? 'reuses' : 'new container'} ${event.data.container}`;
    case 'RequestFinalised':
      return event.data.outcome;
    case 'BatchAccepted':
      return `${event.data.size} requests, by ${event.actor}`;
    case 'ContainerQueued':
      return `fingerprint ${event.data.fingerprint.slice(0, 14)}`;
    case 'ContainerClaimed':
      return `by ${event.data.request}, priority ${event.data.priority}`;
    case 'ContainerLocked':
      return `by ${event.data.holder}`;
    case 'ContainerCompleted':
      return `exit code ${event.data.exitCode}, output ${event.data.output.hash}`;
    case 'ContainerCancelled':
      return event.data.error ?? event.data.cause;
    case 'ResultCollected':
      return `${event.data.origin.part} ${event.data.content.hash}`;
    case 'CollectionCreated':
      return event.data.content.hash;
    default: {
      const members = Object.entries(event.data).map(
        ([name, value]) => `${name} ${typeof value === 'string' ? value : JSON.stringify(value)}`,
      );
      return truncate(members.join(', '), 100);
    }
  }
}

export const HEADINGS = ['POSITION', 'TIME', 'OBJECT', 'EVENT', ''];

export const cellsOf = (event: LogEvent): string[] => [
  String(event.position),
  `${event.time.slice(0, 23)}Z`,
  event.stream,
  event.type,
  summaryOf(event),
];
