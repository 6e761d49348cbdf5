import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { ACTIONS, ALL_EVENTS, PublicSubjects } from '@reprise/contracts';
import { job } from './client';
import { CHECKOUT } from './processes';

// Every HTTP route and public NATS subject. The list is derived from the code, so a new entry point is tested
// without being listed. `attempt(target, caller, id)` calls an entry point on one object, and returns `{ verdict,
// body }`.

const require = createRequire(import.meta.url);
const { RequestMethod } = require('@nestjs/common');

function verdictOf(status) {
  if (status === 401) return 'unauthenticated';
  return status < 400 ? 'accepted' : status < 500 ? 'refused' : 'failed';
}

function route(method, template, isPublic) {
  const attempt = async ({ url, ids }, { token }, id) => {
    const filled = template
      .replace(/:locator\(.*\)/, ids.hash)
      .replace(':file', 'stdout.txt')
      .replace(/:\w+/g, id);
    const abort = new AbortController();
    const response = await fetch(url + filled, {
      method,
      signal: abort.signal,
      headers: { ...(token && { authorization: `Bearer ${token}` }), 'content-type': 'application/json' },
      body: ['GET', 'HEAD'].includes(method) ? undefined : '{}',
    });
    const isEventStream = response.headers.get('content-type')?.startsWith('text/event-stream');
    return {
      verdict: verdictOf(response.status),
      body: isEventStream ? (abort.abort(), '') : await response.text(),
    };
  };
  return { name: `${method} ${template}`, isPublic, takesId: /:(?!locator)/.test(template), attempt };
}

function routes() {
  const root = path.join(CHECKOUT, 'dist/apps/gateway/src');
  const files = fs.readdirSync(root, { recursive: true }).filter((file) => file.endsWith('.controller.js'));
  const controllers = files
    .flatMap((file) => Object.values(require(path.join(root, file))))
    .filter((each) => typeof each === 'function' && Reflect.hasMetadata('path', each));
  return controllers.flatMap((controller) =>
    Object.values(Object.getOwnPropertyDescriptors(controller.prototype))
      .map(({ value }) => value)
      .filter((handler) => handler && Reflect.hasMetadata('method', handler))
      .flatMap((handler) =>
        [Reflect.getMetadata('path', handler)]
          .flat()
          .map((tail) =>
            route(
              RequestMethod[Reflect.getMetadata('method', handler)].replace('ALL', 'GET'),
              path.posix.join('/', Reflect.getMetadata('path', controller), tail).replace(/(?<=.)\/$/, ''),
              Reflect.getMetadata('reprise:route', handler).access === 'anyone',
            ),
          ),
      ),
  );
}

function resultOf(answer) {
  const { status = 'accepted', code, field } = answer;
  const failed = ['internal', 'unavailable'].includes(code) && 'failed';
  const verdict = field === 'token' ? 'unauthenticated' : status === 'accepted' ? status : 'refused';
  return { verdict: failed || verdict, body: JSON.stringify(answer) };
}

const MESSAGES = {
  submit: (id) => ({ container_request: { owner_uuid: id } }),
  update: (id) => ({ uuid: id, container_request: { name: 'taken' } }),
  cancel: (id) => ({ uuid: id }),
  'submit-batch': (id) => ({ batch: { requests: [{ local_name: 'a', ...job('true', { after: [id] }) }] } }),
  'cancel-batch': (_, { batch }) => ({ uuid: batch }),
};

/** These subjects take no token. A NATS account is granted the subjects that name one owner: here, the caller. */
const OWNER_SUBJECTS = [
  [PublicSubjects.read('OWNER', 'REQUEST'), true],
  [PublicSubjects.read('OWNER', ALL_EVENTS), false],
].map(([name, takesId]) => ({
  name,
  isPublic: true,
  takesId,
  attempt: async ({ natsClient }, { uuid }, id) =>
    resultOf(await natsClient.ask(name.replace('OWNER', uuid).replace('REQUEST', id), { wait_seconds: 0 })),
}));

const SUBJECTS = {
  request: ACTIONS.map((action) => ({
    name: PublicSubjects.request(action),
    takesId: true,
    attempt: async ({ natsClient, ids }, { token }, id) =>
      resultOf(await natsClient.send(action, { id: randomUUID(), token, ...MESSAGES[action](id, ids) })),
  })),
  // This subject does not validate the token. It answers whoever repeats the token of the original message, even if
  // that token has expired.
  outcome: {
    name: PublicSubjects.outcome(),
    isPublic: true,
    takesId: true,
    attempt: async ({ natsClient, ticket }, { token }) =>
      resultOf(await natsClient.ask(PublicSubjects.outcome(), { ...ticket, token, wait_seconds: 0 })),
  },
  read: OWNER_SUBJECTS,
  event: {
    name: PublicSubjects.event('OWNER', 'KIND', 'UUID', 'TYPE'),
    isPublic: true,
    attempt: async ({ heard }, { uuid }) =>
      resultOf({
        events: heard.filter(({ subject }) => subject.split('.')[2] === uuid).map((event) => event.json()),
      }),
  },
};

export const entryPoints = [
  ...routes(),
  ...Object.keys(PublicSubjects).flatMap((kind) => {
    if (!SUBJECTS[kind]) throw new Error(`Nothing here tries the public subject "${kind}".`);
    return SUBJECTS[kind];
  }),
];
