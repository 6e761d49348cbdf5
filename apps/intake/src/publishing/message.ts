import { parseBody, type StoredMessage } from '@reprise/bus';
import { ACTIONS, PublicSubjects, type Refused } from '@reprise/contracts';
import {
  expected,
  fields,
  filledText,
  invalid,
  isObject,
  isRefusal,
  kindOf,
  matching,
  Refusal,
  type Reader,
} from '@reprise/domain';

const MAX_ID = 256;
const MAX_SHOWN = 600;

interface Fields {
  id: string;
  token: string;
  uuid: string;
  container_request: Record<string, unknown>;
}

export type Message =
  | ({ action: 'submit' } & Omit<Fields, 'uuid'>)
  | ({ action: 'update' } & Fields)
  | ({ action: 'cancel' } & Omit<Fields, 'container_request'>);

/** What can be read of who sent a message, even if the rest of it cannot. */
export interface Sender {
  id: string | null;
  token: string | null;
}

export interface Opened extends Sender {
  message: Message | Refusal;
}

const id: Reader<string> = (value, field) => {
  if (filledText(value, field).length > MAX_ID) throw invalid(field, `is longer than ${MAX_ID} characters`);
  return value as string;
};

const token: Reader<string> = (value, field) => {
  if (typeof value !== 'string' || value === '') throw invalid(field, 'must be a string that is not empty');
  return value;
};

const uuid = matching((text) => kindOf(text) === 'request', "a container request's UUID");

/** They are read where HTTP's are. */
const attributes: Reader<Record<string, unknown>> = (value, field) => {
  if (!isObject(value)) throw expected(field, 'an object', value);
  return value;
};

/** Every field of each message. All are required. */
export const MESSAGE_FIELDS = {
  submit: { id, token, container_request: attributes },
  update: { id, token, uuid, container_request: attributes },
  cancel: { id, token, uuid },
};

export async function openLetter({ subject, body }: Omit<StoredMessage, 'sequence'>): Promise<Opened> {
  const sender: Sender = { id: null, token: null };
  try {
    const value = await parseBody(body);
    if (typeof value.id === 'string') sender.id = value.id;
    if (typeof value.token === 'string') sender.token = value.token;
    // Whoever knows the sequence may read a refusal that has no sender, so that must say no more than this.
    const absent = (['id', 'token'] as const).find((field) => sender[field] === null);
    if (absent) throw invalid(absent, 'is required, and must be a string');

    const action = ACTIONS.find((name) => PublicSubjects.request(name) === subject);
    if (!action) throw invalid('subject', `must be one of ${ACTIONS.map(PublicSubjects.request).join(', ')}`);
    const readers: Record<string, Reader<unknown>> = MESSAGE_FIELDS[action];
    const read = fields<Record<string, unknown>, string>(readers, Object.keys(readers));
    return { ...sender, message: { action, ...read(value, '') } as Message };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return { ...sender, message: new Refusal('malformed', error.reason, error.field) };
  }
}

/** Messages in one lane are handled in the order in which they were published. */
export function laneOf({ message }: Opened): string | undefined {
  if (isRefusal(message)) return undefined;
  return message.action === 'submit' ? JSON.stringify([message.token, message.id]) : message.uuid;
}

/** A sender's text, fit to be kept: short, and without the token's secret, wherever it was put by mistake. */
export function scrubbed(text: string, sender: Sender): string {
  const secret = /^v2\/[^/]+\/([^/]+)/.exec(sender.token ?? '')?.[1] ?? sender.token ?? '';
  // Its start is enough to find it, also where a refusal has cut it short.
  const start = secret.slice(0, 12).replace(/\W/g, '.');
  const clean = secret.length < 12 ? text : text.replace(new RegExp(`${start}[\\w-]*`, 'g'), '[token]');
  return clean.slice(0, MAX_SHOWN);
}

/** A refusal as it is kept. Readers quote the value that they refuse, which here may be a secret. */
export function refusedWith({ code, field, reason }: Refusal, sender: Sender): Refused {
  const mayBeSecret = code === 'malformed' || field?.startsWith('secret_mounts');
  return {
    status: 'refused',
    code,
    field: field === undefined ? null : scrubbed(field, sender),
    cause: scrubbed(mayBeSecret ? reason.replace(/, but is .*$/s, '') : reason, sender),
  };
}
