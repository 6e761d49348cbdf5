import {
  ALL_EVENTS,
  ANY_OWNER,
  PublicSubjects,
  WAIT_SECONDS,
  type Accepted,
  type CloudEvent,
  type EventPage,
  type MessageOutcome,
  type OutcomeAnswer,
  type Refused,
  type Unanswered,
} from '@reprise/contracts';
import { invalid, isUuid, kindOf, Refusal, unavailable } from '@reprise/domain';
// The library's index would load Nest, which a publisher does not need.
import { PublisherConnection } from '../../../bus/src/plain/publisher-connection';
import { persistently, politely } from '../http/retry';
import { batchEvents } from './batch-events';
import type {
  Abortable,
  BatchRequestResult,
  BatchSubmission,
  Change,
  ConnectOptions,
  ContainerRequest,
  RequestReference,
  RequestResult,
  Resumable,
  Ticket,
} from './types';

const ANSWER_MS = 5000;

const errorOf = ({ code, field, cause }: Refused | Unanswered): Error =>
  code === 'internal' ? new Error(cause) : new Refusal(code, cause, field ?? undefined);

/** Publishes requests on NATS, and follows them. It needs only the public subjects. */
export class Publisher {
  readonly #connection: PublisherConnection;
  readonly #token: string | undefined;

  private constructor(connection: PublisherConnection, token: string | undefined) {
    this.#connection = connection;
    this.#token = token;
  }

  static async open({ url, token, nats }: ConnectOptions): Promise<Publisher> {
    return new Publisher(await PublisherConnection.open(url, nats), token);
  }

  /** Resolves once the request is in the log, or throws a `Refusal`. The same `id` gives the same request. */
  submit(id: string, request: ContainerRequest, options?: Abortable): Promise<Accepted> {
    return this.send({ action: 'submit', id, container_request: request }, options);
  }

  update(id: string, uuid: string, changes: ContainerRequest, options?: Abortable): Promise<Accepted> {
    return this.send({ action: 'update', id, uuid, container_request: changes }, options);
  }

  cancel(id: string, uuid: string, options?: Abortable): Promise<Accepted> {
    return this.send({ action: 'cancel', id, uuid }, options);
  }

  /** Resolves once all of its requests exist. It has to fit in one message, so send more as a chain. */
  submitBatch(id: string, batch: BatchSubmission, options?: Abortable): Promise<Accepted> {
    return this.send({ action: 'submit-batch', id, batch }, options);
  }

  /** Cancels the requests of a batch, and of the batches that it continues. */
  cancelBatch(id: string, uuid: string, options?: Abortable): Promise<Accepted> {
    return this.send({ action: 'cancel-batch', id, uuid }, options);
  }

  /** Resolves as soon as JetStream has the message, whether or not Reprise is running. */
  async publish({ action, ...message }: Change, { signal }: Abortable = {}): Promise<Ticket> {
    if (!this.#token) throw invalid('token', 'must be given to connect, in order to publish');
    const body = { ...message, token: this.#token };
    return persistently(
      async () => {
        type Ack = { seq: number; error?: { description: string } };
        const ack = await this.#connection.ask<Ack>(PublicSubjects.request(action), body, ANSWER_MS, signal);
        if (ack.error) throw unavailable(`JetStream did not take the message: ${ack.error.description}`);
        return { id: message.id, sequence: ack.seq };
      },
      { signal },
    );
  }

  /** Waits for a message's outcome. Undefined if NATS lost the message before it was handled: publish it again. */
  async outcome({ id, sequence }: Ticket, { signal }: Abortable = {}): Promise<MessageOutcome | undefined> {
    const question = { id, sequence, token: this.#token };
    for (;;) {
      const answer = await this.ask<OutcomeAnswer>(PublicSubjects.outcome(), question, signal);
      if (answer.status !== 'pending') return answer.status === 'unknown' ? undefined : answer;
    }
  }

  /** A request's events, with its containers', in the log's order, until it is Final. */
  watch({ uuid, owner }: RequestReference, options: Resumable = {}): AsyncGenerator<CloudEvent> {
    if (!isUuid(uuid)) throw invalid('uuid', "must be a request's UUID");
    return this.read(owner, uuid, options);
  }

  /** One user's events, or everyone's, until the caller stops reading. */
  events(options: Resumable & { owner?: string } = {}): AsyncGenerator<CloudEvent> {
    return this.read(options.owner, ALL_EVENTS, options);
  }

  /** Resolves when the request is Final, however it ended. */
  async wait(request: RequestReference, { signal }: Abortable = {}): Promise<RequestResult> {
    const { uuid } = request;
    let assigned = { container: null as string | null, reused: false };
    const exitCodes = new Map<string | null, number>();
    for await (const { type, subject, data } of this.watch(request, { signal })) {
      if (!data) continue;
      if (type === 'reprise.RequestAssigned') assigned = data;
      if (type === 'reprise.ContainerCompleted') exitCodes.set(subject, data.exitCode);
      if (type !== 'reprise.RequestFinalised') continue;
      return {
        uuid,
        outcome: data.outcome,
        container_uuid: assigned.container,
        reused: assigned.reused,
        // A reused container may have ended before the position from which its events were followed.
        exit_code: data.outcome === 'succeeded' ? 0 : (exitCodes.get(assigned.container) ?? null),
        output_uuid: data.output,
        log_uuid: data.log,
      };
    }
    throw new Error(`${uuid} is Final, but no event says so`);
  }

  /** The events of a batch, of those that it continues, and of their requests, until every request is Final. */
  watchBatch({ uuid, owner }: RequestReference, { signal }: Abortable = {}): AsyncGenerator<CloudEvent> {
    if (kindOf(uuid) !== 'batch') throw invalid('uuid', "must be a batch's UUID");
    return batchEvents(uuid, {
      ofBatch: (batch) => this.read(owner, batch, { signal }),
      ofOwner: (user, after) => this.read(user, ALL_EVENTS, { after, signal }),
    });
  }

  /** Resolves when every request of a batch's chain is Final, with how each ended, by its local name. */
  async waitBatch(batch: RequestReference, options?: Abortable): Promise<Map<string, BatchRequestResult>> {
    const localNames = new Map<string, string | undefined>();
    const results = new Map<string, BatchRequestResult>();
    for await (const { type, subject: uuid, data } of this.watchBatch(batch, options)) {
      if (type === 'reprise.RequestCreated') localNames.set(uuid, data?.localName);
      if (type !== 'reprise.RequestFinalised' || !data) continue;
      const result = { uuid, outcome: data.outcome, output_uuid: data.output, log_uuid: data.log };
      results.set(localNames.get(uuid) ?? uuid, result);
    }
    return results;
  }

  close(): Promise<void> {
    return this.#connection.close();
  }

  private send(change: Change, options?: Abortable): Promise<Accepted> {
    return politely(() => this.deliver(change, options), options?.signal);
  }

  private async deliver(change: Change, options?: Abortable): Promise<Accepted> {
    for (;;) {
      const outcome = await this.outcome(await this.publish(change, options), options);
      if (outcome?.status === 'refused') throw errorOf(outcome);
      if (outcome) return outcome;
    }
  }

  private async *read(
    owner = ANY_OWNER,
    what: string,
    { after = 0, signal }: Resumable,
  ): AsyncGenerator<CloudEvent> {
    if (!/^[\w-]+$/.test(owner)) throw invalid('owner', "must be a user's UUID");
    for (;;) {
      const page = await this.ask<EventPage>(PublicSubjects.read(owner, what), { after }, signal);
      yield* page.events;
      if (page.final) return;
      after = page.position;
    }
  }

  private ask<Answer extends object>(
    subject: string,
    question: object,
    signal?: AbortSignal,
  ): Promise<Answer> {
    const timeout = WAIT_SECONDS * 1000 + ANSWER_MS;
    return persistently(
      async () => {
        const answer = await this.#connection.ask<Answer | Unanswered>(subject, question, timeout, signal);
        if ('status' in answer && answer.status === 'error') throw errorOf(answer);
        return answer as Answer;
      },
      { signal },
    );
  }
}
