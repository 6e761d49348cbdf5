import { kindOf, mayRead, type Caller, type LogEvent } from '@reprise/domain';
import type { Journal } from '@reprise/event-log';

/** Users see the events of their own objects, and of their containers; but not who else shares one. */
async function isVisible(journal: Journal, viewer: Caller, event: LogEvent): Promise<boolean> {
  if (event.owner === viewer.user) return true;
  if (kindOf(event.stream) !== 'container') return false;
  const container = await journal.load('container', event.stream);
  if (!container || !mayRead(viewer, container)) return false;
  switch (event.type) {
    case 'ContainerShared':
    case 'ContainerUnshared':
      return event.data.user === viewer.user;
    case 'ContainerClaimed':
    case 'ContainerReleased':
    case 'ContainerChildOpened':
    case 'ContainerChildClosed':
      return (await journal.load('request', event.data.request))?.user === viewer.user;
    default:
      return true;
  }
}

export async function visibleTo(journal: Journal, viewer: Caller, events: LogEvent[]): Promise<LogEvent[]> {
  if (viewer.admin) return events;
  const verdicts = await Promise.all(events.map((event) => isVisible(journal, viewer, event)));
  return events.filter((_, index) => verdicts[index]);
}
