import type { Container } from './container';
import { countOf } from './request-set';

/**
 * Whether the scheduler may stop a container for other work. Every request on it must allow that. A parent is left
 * alone, because its children would end with it, and an application's instances have rules of their own.
 */
export const isPreemptible = ({ claims, demand, children, scheduling }: Container): boolean =>
  demand.preemptible === countOf(claims) && countOf(children) === 0 && !scheduling.group;

/** Whether the scheduler told a job to stop for other work, and the job has not ended in another way. */
export const wasPreempted = ({ evicted, scheduling, status }: Container): boolean =>
  evicted === true && !scheduling.group && status !== 'Complete';
