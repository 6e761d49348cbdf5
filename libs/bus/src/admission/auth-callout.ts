import type { Msg } from '@nats-io/transport-node';
import { EXECUTORS_ACCOUNT, subjectsOfExecutor } from '@reprise/contracts';
import { messageOf, type Logger } from '@reprise/platform';
import type { Bus } from '../messaging/bus';
import { inboxPrefixOf } from '../connection/options';
import type { Issuer } from './issuer';

/** Where NATS asks about each connection that its own configuration does not settle. */
const CALLOUT_SUBJECT = '$SYS.REQ.USER.AUTH';
/** An executor may reply to a call for as long as pulling an image may take, and with any number of packets. */
const REPLY_PERMISSION = { max: -1, ttl: 10 * 60 * 1e9 };
const UNLIMITED = { subs: -1, data: -1, payload: -1 };

interface AuthorizationRequest {
  server_id: { id: string };
  user_nkey: string;
  connect_opts: { user?: string; pass?: string };
}

export interface AdmissionOptions {
  issuer: Issuer;
  log: Logger;
  /** Throws if this is not the executor's credential. */
  check(executor: string, secret: string): Promise<void>;
}

/** Lets executors into their NATS account, each with its own subjects and no others. Returns a function that stops this. */
export function admitExecutors(bus: Bus, options: AdmissionOptions): () => void {
  const subscription = bus.connection.subscribe(CALLOUT_SUBJECT, 'admission', (message) => {
    respond(message, options).catch((cause: unknown) =>
      options.log.error('NATS could not be told whom to admit', cause),
    );
  });
  return () => subscription.unsubscribe();
}

async function respond(message: Msg, options: AdmissionOptions): Promise<void> {
  const claims = Buffer.from(message.string().split('.')[1] ?? '', 'base64url').toString();
  const request = (JSON.parse(claims) as { nats: AuthorizationRequest }).nats;
  const outcome = await issueUserToken(request, options).then(
    (jwt) => ({ jwt }),
    (error: unknown) => ({ error: messageOf(error) }),
  );
  const nats = { type: 'authorization_response', ...outcome };
  message.respond(options.issuer.issue({ sub: request.user_nkey, aud: request.server_id.id, nats }));
}

async function issueUserToken(request: AuthorizationRequest, options: AdmissionOptions): Promise<string> {
  const { user: executor = '', pass: secret = '' } = request.connect_opts;
  await options.check(executor, secret);
  // An executor may not publish to its own subscriptions. It could otherwise send itself a call with any
  // reply subject, and so gain the right to publish there.
  const { publish, subscribe } = subjectsOfExecutor(executor);
  const permissions = {
    pub: { allow: [publish] },
    sub: { allow: [subscribe, `${inboxPrefixOf(executor)}.>`] },
    resp: REPLY_PERMISSION,
  };
  return options.issuer.issue({
    sub: request.user_nkey,
    aud: EXECUTORS_ACCOUNT,
    name: executor,
    nats: { type: 'user', ...permissions, ...UNLIMITED },
  });
}
