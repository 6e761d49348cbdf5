import type { RefusalCode } from '@reprise/domain';

// The JSON that services exchange. It is the envelope of Nest's own NATS transport, which released peers use.

export interface MessagePacket {
  /** Set if the sender waits for a reply. */
  id?: string | number;
  /** The subject. */
  pattern: string;
  data: unknown;
}

export interface ReplyPacket {
  response?: unknown;
  err?: WireFailure;
  /** Marks the last packet of a reply. */
  isDisposed?: true;
  id: string | number;
}

export interface WireFailure {
  failure: RefusalCode | 'internal';
  reason: string;
  field?: string;
}

/**
 * The `response` that a service sends at intervals until it has the real one. It lets a caller tell a slow
 * handler, such as one that pulls an image, from a process that has died.
 */
export const KEEP_ALIVE = '\0working';

export const KEEP_ALIVE_INTERVAL_MS = 2000;

/** A caller that receives no packet for this long takes the message, or the service, to be lost. */
export const SILENCE_MS = 6 * KEEP_ALIVE_INTERVAL_MS;
