import type { Msg } from 'nats';
import { EXECUTORS_ACCOUNT, subjectsOfExecutor } from '@reprise/contracts';
import { messageOf, type Logger } from '@reprise/platform';
import type { Bus } from '../connection/bus';
import { inboxOf } from '../connection/options';
import type { Issuer } from './issuer';

/** Where NATS asks about each connection that its own configuration does not settle. */
const CALLOUT = '$SYS.REQ.USER.AUTH';
/** An executor may answer what it was asked for as long as a pull may take, and more than once. */
const REPLIES = { max: -1, ttl: 10 * 60 * 1e9 };
const UNLIMITED = { subs: -1, data: -1, payload: -1 };

interface Question {
  server_id: { id: string };
  user_nkey: string;
  connect_opts: { user?: string; pass?: string };
}

export interface Doorkeeper {
  issuer: Issuer;
  log: Logger;
  /** Throws if this is not the executor's credential. */
  check(executor: string, secret: string): Promise<void>;
}

/** Lets executors into their NATS account, each with its own subjects and no others. Gives the way to stop. */
export function admitExecutors(bus: Bus, doorkeeper: Doorkeeper): () => void {
  const subscription = bus.link.subscribe(CALLOUT, 'admission', (message) => {
    answer(message, doorkeeper).catch((cause: unknown) =>
      doorkeeper.log.error('NATS could not be told whom to admit', cause),
    );
  });
  return () => subscription.unsubscribe();
}

async function answer(message: Msg, doorkeeper: Doorkeeper): Promise<void> {
  const claims = Buffer.from(message.string().split('.')[1] ?? '', 'base64url').toString();
  const question = (JSON.parse(claims) as { nats: Question }).nats;
  const verdict = await pass(question, doorkeeper).then(
    (jwt) => ({ jwt }),
    (error: unknown) => ({ error: messageOf(error) }),
  );
  const nats = { type: 'authorization_response', ...verdict };
  message.respond(doorkeeper.issuer.issue({ sub: question.user_nkey, aud: question.server_id.id, nats }));
}

async function pass(question: Question, doorkeeper: Doorkeeper): Promise<string> {
  const { user: executor = '', pass: secret = '' } = question.connect_opts;
  await doorkeeper.check(executor, secret);
  // It cannot publish to what it subscribe, so it cannot ask itself a question and gain the right to answer anywhere.
  const { publish, subscribe } = subjectsOfExecutor(executor);
  const permissions = {
    pub: { allow: [publish] },
    sub: { allow: [subscribe, `${inboxOf(executor)}.>`] },
    resp: REPLIES,
  };
  return doorkeeper.issuer.issue({
    sub: question.user_nkey,
    aud: EXECUTORS_ACCOUNT,
    name: executor,
    nats: { type: 'user', ...permissions, ...UNLIMITED },
  });
}
