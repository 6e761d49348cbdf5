import { Observable } from 'rxjs';

/** Sent ahead of a slow reply. No handler's own reply is this text. */
export const STILL_WORKING = '\0working';

const INTERVAL_MS = 2000;

/** A caller that hears nothing for this long takes the message, or the service, to be lost. */
export const SILENCE_MS = 6 * INTERVAL_MS;

/** Lets a caller tell a handler that is slow, as when it pulls an image, from one whose process has died. */
export function keptAlive(reply: Promise<unknown>): Observable<unknown> {
  return new Observable((caller) => {
    const timer = setInterval(() => caller.next(STILL_WORKING), INTERVAL_MS).unref();
    reply.then(
      (value) => {
        caller.next(value);
        caller.complete();
      },
      (failure: unknown) => caller.error(failure),
    );
    return () => clearInterval(timer);
  });
}
