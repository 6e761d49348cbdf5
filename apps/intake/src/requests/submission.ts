import type { SecretMounts, SecretStore } from '@reprise/access';
import { readRequest } from '@reprise/arvados';
import type { BlockStore } from '@reprise/blocks';
import type { SaveRequest } from '@reprise/contracts';
import {
  digestOf,
  isEmpty,
  isLiteral,
  isObject,
  literalText,
  mapValues,
  Refusal,
  type Mount,
  type RequestAttributes,
  type RequestStatus,
} from '@reprise/domain';

/** A `json` or `text` mount larger than this is kept in the block store, not in events. */
const INLINE_BYTES = 16 * 2 ** 10;
/** What is left must fit in one NATS message on its way to an executor, or to a subscriber. */
const MAX_RECORD_BYTES = 768 * 2 ** 10;

/** A checked create or update, with its secrets and its large values set aside. */
export interface Submission {
  attributes: Partial<RequestAttributes>;
  state?: RequestStatus;
  priority?: number | null;
  container?: string | null;
  secrets?: SecretMounts;
  /** Attributes that only the system sets, which a client may send back unchanged. */
  echoes: Record<string, unknown>;
  digest(): string;
}

export async function readSubmission(
  command: SaveRequest,
  blocks: BlockStore,
  secretStore: SecretStore,
): Promise<Submission> {
  const parked =
    command.parked === undefined ? {} : (JSON.parse(await blocks.readText(command.parked)) as object);
  if (command.parked !== undefined) checkSizeUnread(parked);
  const { input, echoes } = readRequest({ ...parked, ...command.attributes });
  const { state, priority, container_uuid: container, secret_mounts: secrets, ...rest } = input;
  const attributes: Partial<RequestAttributes> = {
    ...rest,
    ...(command.extras && { extras: command.extras }),
  };

  if (attributes.mounts) attributes.mounts = await storeLargeContent(attributes.mounts, blocks);
  if (secrets)
    attributes.secret_mounts = isEmpty(secrets)
      ? null
      : { digest: secretStore.digest(secrets), targets: Object.keys(secrets).sort() };
  // The digest is of what the client said. A front door's own choice of `retry_on`, or the default, is not.
  const saysRetry = !command.extras && attributes.retry_on !== 'any';
  const said = saysRetry ? attributes : { ...attributes, retry_on: undefined };
  return {
    attributes,
    state,
    priority,
    container,
    secrets: attributes.secret_mounts ? secrets : undefined,
    echoes,
    digest: () => digestOf({ attributes: said, state, priority, container }),
  };
}

async function storeLargeContent(
  mounts: Record<string, Mount>,
  blocks: BlockStore,
): Promise<Record<string, Mount>> {
  const entries = Object.entries(mounts);
  for (const entry of entries) {
    const mount = entry[1];
    if (!isLiteral(mount)) continue;
    const text = literalText(mount);
    if (text.length > INLINE_BYTES)
      entry[1] = { ...mount, content: undefined, stored: await blocks.putText(text) };
  }
  return Object.fromEntries(entries);
}

/** Reading takes long, so a request that is far too large, whatever it leaves out or repeats, is refused before. */
function checkSizeUnread(body: { mounts?: unknown }): void {
  const withoutContent = (mount: unknown): unknown =>
    isObject(mount) ? { ...mount, content: undefined } : mount;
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
