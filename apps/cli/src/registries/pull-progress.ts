import type { Api } from '@reprise/client';
import { sleep } from '@reprise/platform';
import type { PullRecord } from '@reprise/replies';
import { StatusLine } from '../terminal/status-line';

const POLL_MS = 1000;

/** Shows the pulls of `images` while a submission waits for them. A submission that is quick costs no other call. */
export async function withPullProgress<T>(
  api: Api,
  images: Set<unknown>,
  submit: () => Promise<T>,
): Promise<T> {
  const submitted = new AbortController();
  const showing = showPulls(api, images, submitted.signal);
  try {
    return await submit();
  } finally {
    submitted.abort();
    await showing;
  }
}

async function showPulls(api: Api, images: Set<unknown>, signal: AbortSignal): Promise<void> {
  const line = new StatusLine();
  for (await sleep(POLL_MS, signal); !signal.aborted; await sleep(POLL_MS, signal)) {
    // The submission itself reports a gateway that is away, and an older gateway has no such route.
    const reply = await api.http
      .json<{ items: PullRecord[] }>('GET', '/v1/pulls', { signal })
      .catch(() => undefined);
    const summaries = reply?.items.filter(({ image }) => images.has(image)).map(({ summary }) => summary);
    line.show([...new Set(summaries)].join('; '));
  }
  line.show('');
}
