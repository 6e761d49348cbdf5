import { z } from 'zod';
import { parseBody, type StoredMessage } from '@reprise/bus';
import { ACTIONS, PublicSubjects, type Refused } from '@reprise/contracts';
import { invalid, isObject, isRefusal, kindOf, Refusal } from '@reprise/domain';
import { expected, filledText, matching, parse, parsedBy, refuse, strictObject } from '@reprise/schema';

const MAX_ID = 256;
const MAX_SHOWN = 600;

const id = filledText.refine((value) => value.length <= MAX_ID, `is longer than ${MAX_ID} characters`);

const NO_TOKEN = 'must be a string that is not empty';
const token = z.string(NO_TOKEN).min(1, NO_TOKEN);

const uuid = matching((text) => kindOf(text) === 'request', "a container request's UUID");

const batchUuid = matching((text) => kindOf(text) === 'batch', "a batch's UUID");

/** Passed on as it came, to be checked by the same code as a body that arrives over HTTP. */
const unchecked = parsedBy(z.record(z.string(), z.unknown()), (value, context) =>
  isObject(value) ? value : refuse(context, expected('an object', value)),
);

export const MESSAGES = {
  submit: strictObject({ id, token, container_request: unchecked }),
  update: strictObject({ id, token, uuid, container_request: unchecked }),
  cancel: strictObject({ id, token, uuid }),
  'submit-batch': strictObject({ id, token, batch: unchecked }),
  'cancel-batch': strictObject({ id, token, uuid: batchUuid }),
};

type Action = keyof typeof MESSAGES;

export type Message = { [A in Action]: { action: A } & z.output<(typeof MESSAGES)[A]> }[Action];

/** Who sent a message, as far as that can be read. The rest of the message may be malformed. */
export interface Sender {
  id: string | null;
  token: string | null;
}

export interface ParsedMessage extends Sender {
  message: Message | Refusal;
}

export async function parseMessage({
  subject,
  body,
}: Omit<StoredMessage, 'sequence'>): Promise<ParsedMessage> {
  const sender: Sender = { id: null, token: null };
  try {
    const value = await parseBody(body);
    if (typeof value.id === 'string') sender.id = value.id;
    if (typeof value.token === 'string') sender.token = value.token;
    // Anyone who knows the sequence number may read a refusal that has no sender, so this one quotes nothing.
    const absent = (['id', 'token'] as const).find((field) => sender[field] === null);
    if (absent) throw invalid(absent, 'is required, and must be a string');

    const action = ACTIONS.find((name) => PublicSubjects.request(name) === subject);
    if (!action) throw invalid('subject', `must be one of ${ACTIONS.map(PublicSubjects.request).join(', ')}`);
    return { ...sender, message: { action, ...parse<object>(MESSAGES[action], value) } as Message };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return { ...sender, message: new Refusal('malformed', error.reason, error.field) };
  }
}

/** Messages with the same key are handled in the order in which they were published. */
export function orderingKeyOf({ message }: ParsedMessage): string | undefined {
  if (isRefusal(message)) return undefined;
  return 'uuid' in message ? message.uuid : JSON.stringify([message.token, message.id]);
}

/** Makes a sender's text safe to store: cuts it short, and removes the token's secret wherever it occurs. */
export function scrubbed(text: string, sender: Sender): string {
  const secret = /^v2\/[^/]+\/([^/]+)/.exec(sender.token ?? '')?.[1] ?? sender.token ?? '';
  // Match by the secret's start, because a refusal may have cut the secret short.
  const start = secret.slice(0, 12).replace(/\W/g, '.');
  const clean = secret.length < 12 ? text : text.replace(new RegExp(`${start}[\\w-]*`, 'g'), '[token]');
  return clean.slice(0, MAX_SHOWN);
}

/** A refusal as it is stored. A malformed message may have a secret anywhere, so the quoted value is removed. */
export function refusedWith({ code, field, reason }: Refusal, sender: Sender): Refused {
  return {
    status: 'refused',
    code,
    field: field === undefined ? null : scrubbed(field, sender),
    cause: scrubbed(code === 'malformed' ? reason.replace(/, but is .*$/s, '') : reason, sender),
  };
}
