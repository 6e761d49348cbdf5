import type { Fact, Owned, Stamped } from '../events/envelope';

export type Application = Stamped<Owned>;

export type ApplicationEvent = Fact<'ApplicationCreated', { user: string }>;

export function evolveApplication(_state: Application, event: ApplicationEvent): Owned {
  return { ...event.data, deleted: false };
}
