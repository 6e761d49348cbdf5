import type { Secrets, SecretStore } from '@reprise/access';
import { readRequest } from '@reprise/arvados';
import type { BlockStore } from '@reprise/blocks';
import type { SaveRequest } from '@reprise/contracts';
import {
  canonicalJson,
  checkLimit,
  digestOf,
  isLiteral,
  isObject,
  literalText,
  mapValues,
  MAX_DEPENDENCIES,
  member,
  OPTIONAL_DEFAULTS,
  Refusal,
  sameJson,
  type Mount,
  type RequestAttributes,
  type RequestStatus,
} from '@reprise/domain';
import { hashSecrets } from './secrets';

/** A `json`, `text` or `outputs` mount larger than this is kept in the block store, not in events. */
const INLINE_BYTES = 16 * 2 ** 10;
/** The rest of a request must fit in one NATS message on its way to an executor, or to a subscriber. */
const MAX_RECORD_BYTES = 768 * 2 ** 10;

/** A checked create or update, with its secrets apart and its large values in the block store. */
export interface Submission {
  attributes: Partial<RequestAttributes>;
  state?: RequestStatus;
  priority?: number | null;
  container?: string | null;
  secrets?: Secrets;
  /** Attributes that only the system sets, which a client may send back unchanged. */
  readOnly: Record<string, unknown>;
  digest(): string;
}

export async function readSubmission(
  command: Pick<SaveRequest, 'attributes' | 'parked' | 'extras'>,
  blocks: BlockStore,
  secretStore: SecretStore,
): Promise<Submission> {
  const fromBlock = command.parked === undefined ? {} : await readAttributesBlock(command.parked, blocks);
  const { input, readOnly } = readRequest({ ...fromBlock, ...command.attributes });
  const { state, priority, container_uuid: container, secret_mounts, secret_environment, ...rest } = input;
  const { hashed, secrets } = hashSecrets(
    { mounts: secret_mounts, environment: secret_environment },
    secretStore,
  );
  const attributes: Partial<RequestAttributes> = {
    ...rest,
    ...hashed,
    ...(command.extras && { extras: command.extras }),
  };

  if (attributes.mounts) attributes.mounts = await storeLargeContent(attributes.mounts, blocks);
  return {
    attributes,
    state,
    priority,
    container,
    secrets,
    readOnly,
    digest: () => digestOf({ attributes: chosenByClient(attributes), state, priority, container }),
  };
}

/**
 * What the idempotency digest covers. An optional attribute that has its default is left out, so that digests from
 * before the attribute existed stay valid. So is the `retry_on` that a front door chooses.
 */
function chosenByClient(attributes: Partial<RequestAttributes>): object {
  const chosen: Record<string, unknown> = { ...attributes };
  for (const [name, value] of Object.entries(OPTIONAL_DEFAULTS))
    if (sameJson(chosen[name], value)) chosen[name] = undefined;
  if (attributes.extras) chosen.retry_on = undefined;
  return chosen;
}

async function storeLargeContent(
  mounts: Record<string, Mount>,
  blocks: BlockStore,
): Promise<Record<string, Mount>> {
  const entries = Object.entries(mounts);
  for (const entry of entries) {
    const mount = entry[1];
    if (mount.kind === 'outputs') {
      checkLimit(
        `${member('mounts', entry[0])}.requests`,
        Object.keys(mount.requests ?? {}).length,
        MAX_DEPENDENCIES,
      );
      const map = canonicalJson(mount.requests);
      if (map.length > INLINE_BYTES)
        entry[1] = { ...mount, requests: undefined, stored: await blocks.putText(map) };
    }
    if (!isLiteral(mount)) continue;
    const text = literalText(mount);
    if (text.length > INLINE_BYTES)
      entry[1] = { ...mount, content: undefined, stored: await blocks.putText(text) };
  }
  return Object.fromEntries(entries);
}

/** Attributes that were too large for a message. */
async function readAttributesBlock(address: string, blocks: BlockStore): Promise<object> {
  const body = JSON.parse(await blocks.readText(address)) as Record<string, unknown>;
  checkSizeAsSent(body);
  return body;
}

/**
 * Validation takes long, so a request that is far too large is refused first, with a margin for what validation
 * would leave out.
 */
export function checkSizeAsSent(body: Record<string, unknown>): void {
  const withoutContent = (mount: unknown): unknown =>
    isObject(mount) ? { ...mount, content: undefined, requests: undefined } : mount;
  const mounts = isObject(body.mounts) ? mapValues(body.mounts, withoutContent) : (body.mounts ?? null);
  checkSize({ ...body, mounts }, 4 * MAX_RECORD_BYTES);
}

export function checkSize(attributes: object, most = MAX_RECORD_BYTES): void {
  const bytes = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));
  if (bytes(attributes) <= most) return;
  const [largest] = Object.entries(attributes).sort(([, a], [, b]) => bytes(b) - bytes(a));
  throw new Refusal(
    'too-large',
    'makes the request larger than the limit of 768 KiB, in which large json and text mounts do not count',
    largest?.[0],
  );
}
