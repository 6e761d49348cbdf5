import { randomUUID } from 'node:crypto';
import { sleep } from '@reprise/platform';
import { Client } from '../../support/client';

/** After each time-out, a call waits this much longer for its reply, so that it succeeds on a slow machine too. */
const TIMEOUT_STEP_MS = 3000;
const RETRYABLE_STATUSES = [429, 503, 507];

/** A user who repeats each call, through either gateway, until it is answered. */
export class RetryingClient {
  /** Error replies that no outage explains. */
  unexpectedReplies = [];
  /** Aborts when the suite gives up on calls that are still open. */
  abandoned = new AbortController();

  constructor(gatewayUrls, token, random) {
    this.gateways = gatewayUrls.map((url) => new Client(url, token));
    this.random = random;
  }

  /**
   * Returns the body, or undefined if the call was refused or abandoned. `refusals` lists the expected error
   * statuses.
   */
  async call(method, path, { refusals = [], key = randomUUID(), ...options } = {}) {
    const headers = { 'idempotency-key': key };
    let timeoutMs = TIMEOUT_STEP_MS;
    for (let turn = Math.floor(this.random() * 2); !this.abandoned.signal.aborted; turn++) {
      const signal = AbortSignal.timeout(timeoutMs);
      const { status, body } = await this.gateways[turn % 2]
        .call(method, path, { ...options, headers, signal })
        .catch(() => ({ status: 503 }));
      if (status < 300) return body;
      if (!RETRYABLE_STATUSES.includes(status)) {
        if (!refusals.includes(status))
          this.unexpectedReplies.push(
            `${method} ${path} gave ${status} ${JSON.stringify(body).slice(0, 500)}`,
          );
        return undefined;
      }
      if (signal.aborted) timeoutMs += TIMEOUT_STEP_MS;
      await sleep(200);
    }
    return undefined;
  }

  /** A client with another token. Both clients share `unexpectedReplies`, and are abandoned together. */
  withToken(token) {
    const { gateways, random, unexpectedReplies, abandoned } = this;
    const urls = gateways.map(({ url }) => url);
    return Object.assign(new RetryingClient(urls, token, random), { unexpectedReplies, abandoned });
  }

  submit = (body) => this.call('POST', 'container_requests', { body });
  cancel = ({ uuid }) => this.call('POST', `container_requests/${uuid}/cancel`);

  /** Returns the request once it is Final. */
  async finished(request) {
    while (request && request.state !== 'Final') {
      await sleep(200);
      request = await this.call('GET', `container_requests/${request.uuid}`);
    }
    return request;
  }
}
