import { Readable } from 'node:stream';
import { unavailable } from '@reprise/domain';

/**
 * Passes on a download, and fails it if the server sends nothing for `ms`. Only time spent waiting for the server
 * counts, so a reader may be as slow as it likes.
 */
export function failingOnSilence(body: Readable, ms: number): Readable {
  let timer: NodeJS.Timeout | undefined;
  const download = new Readable({
    read(): void {
      timer ??= setTimeout(() => {
        download.destroy(unavailable(`the block store sent nothing for ${ms / 1000} s`));
      }, ms);
      body.resume();
    },
    destroy(error, done): void {
      clearTimeout(timer);
      body.destroy();
      done(error);
    },
  });
  const pass = (chunk: Buffer | null): void => {
    clearTimeout(timer);
    timer = undefined;
    if (!download.push(chunk)) body.pause();
  };
  body.pause();
  body.on('data', pass).on('end', () => pass(null));
  body.on('error', (error) => download.destroy(unavailable(`the block store broke off: ${error.message}`)));
  return download;
}
