import { checkSecretSizes, REQUEST, splitSecrets } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import { IntakeSubjects, PULL_TIMEOUT_MS, type SaveRequest } from '@reprise/contracts';
import { isObject, Refusal } from '@reprise/domain';
import { Settings } from '@reprise/platform';
import { flag } from '@reprise/schema';
import { Route, Routes, type Call, type Path } from '../../http/route';
import { attributesOf } from '../records/attributes';
import { acting, listing, reading, SELECT, writing, type RecordPage } from '../records/methods';
import { Records } from '../records/records';
import type { Selected } from '../records/selection';

/** Attributes larger than this reach intake through the block store. */
const INLINE_BYTES = 256 * 2 ** 10;
/** Committing may have to pull an image. */
const SAVE_MS = PULL_TIMEOUT_MS;

const SAVE_QUERY = {
  ...SELECT,
  satisfy: flag.optional().describe('Also find or create a container. The status is 202 if it has none yet.'),
};

const SAVING = { ...writing(REQUEST), query: SAVE_QUERY, otherReplies: { 202: REQUEST.selection } };

type Request = Selected<'request'>;
type SaveCall = Call<typeof SAVE_QUERY>;

@Routes('arvados/v1/container_requests', { section: 'Arvados: container requests' })
export class RequestsController {
  private readonly apiNetwork: 'gateway' | 'internet';

  constructor(
    private readonly records: Records,
    private readonly blocks: BlockStore,
    settings: Settings,
  ) {
    this.apiNetwork = settings.choice('REPRISE_API_NETWORK', 'gateway', 'internet');
  }

  @Route('GET', '', { summary: 'Read a page of container requests.', ...listing(REQUEST) })
  list(call: Call): Promise<RecordPage<Request>> {
    return this.records.list(call, 'request');
  }

  @Route('GET', ':uuid', { summary: 'Read one container request.', ...reading(REQUEST) })
  get(call: Call, { uuid }: Path<'uuid'>): Promise<Request> {
    return this.records.get(call, 'request', uuid);
  }

  @Route('POST', '', { summary: 'Create a container request.', idempotent: true, ...SAVING })
  create(call: SaveCall): Promise<Request> {
    const key = call.request.headers['idempotency-key'];
    return this.save(call, { idempotencyKey: typeof key === 'string' ? key : undefined });
  }

  @Route(['PUT', 'PATCH'], ':uuid', { summary: 'Change a container request.', ...SAVING })
  update(call: SaveCall, { uuid }: Path<'uuid'>): Promise<Request> {
    return this.save(call, { uuid });
  }

  @Route('POST', ':uuid/satisfy', {
    summary: 'Find or create a container for the request.',
    ...acting(REQUEST),
  })
  async satisfy(call: Call, { uuid }: Path<'uuid'>): Promise<Request> {
    const known = await this.records.load(call, 'request', uuid);
    if (known.container || known.status === 'Final') return this.records.get(call, 'request', uuid);
    const record = await this.records.write(
      call,
      'request',
      IntakeSubjects.saveRequest,
      { uuid, attributes: {}, satisfy: true },
      SAVE_MS,
    );
    if (await this.isPending(call, uuid))
      throw new Refusal('unavailable', `${uuid} has no container yet; ask again`);
    return record;
  }

  @Route('POST', ':uuid/cancel', { summary: 'Withdraw the request.', ...acting(REQUEST) })
  cancel(call: Call, { uuid }: Path<'uuid'>): Promise<Request> {
    return this.records.write(call, 'request', IntakeSubjects.cancelRequest, { uuid });
  }

  @Route('DELETE', ':uuid', { summary: 'Delete a container request.', ...acting(REQUEST) })
  delete(call: Call, { uuid }: Path<'uuid'>): Promise<Request> {
    return this.records.write(call, 'request', IntakeSubjects.deleteRequest, { uuid });
  }

  private async save(call: SaveCall, target: Pick<SaveRequest, 'uuid' | 'idempotencyKey'>): Promise<Request> {
    const { satisfy } = call.query;
    const message = {
      ...target,
      ...(await this.fitInMessage(this.withNetwork(attributesOf(call, 'container_request')))),
      satisfy,
    };
    const record = await this.records.write(call, 'request', IntakeSubjects.saveRequest, message, SAVE_MS);
    if (satisfy && typeof record.uuid === 'string' && (await this.isPending(call, record.uuid)))
      call.reply.status(202);
    return record;
  }

  /** In Arvados `API: true` also gives a network, and the CWL runner has no other way to ask for one. */
  private withNetwork(attributes: Record<string, unknown>): Record<string, unknown> {
    const constraints = attributes.runtime_constraints;
    if (this.apiNetwork !== 'internet' || !isObject(constraints) || constraints.API !== true)
      return attributes;
    return { ...attributes, runtime_constraints: { internet: true, ...constraints } };
  }

  /** Whether the request has no container yet, and will get one. */
  private async isPending(call: Call, uuid: string): Promise<boolean> {
    const { container, status, attributes } = await this.records.load(call, 'request', uuid);
    return (
      container === null &&
      (status === 'Committed' || (status === 'Uncommitted' && attributes.container_count_max > 0))
    );
  }

  private async fitInMessage(
    attributes: Record<string, unknown>,
  ): Promise<Pick<SaveRequest, 'attributes' | 'parked'>> {
    const { secrets, others } = splitSecrets(attributes);
    checkSecretSizes(secrets);
    const text = JSON.stringify(others);
    if (text.length < INLINE_BYTES / 3 || Buffer.byteLength(text) < INLINE_BYTES) return { attributes };
    return { attributes: secrets, parked: await this.blocks.putText(text) };
  }
}
